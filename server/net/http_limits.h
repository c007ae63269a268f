#pragma once

#include <cstdint>

#include "absl/time/time.h"
#include "cli/settings/flags.h"

namespace reprise::server {

// What one listener lets its clients cost. A timeout of zero never passes.
struct HttpLimits {
  int64_t max_body_bytes = 32 << 20;    // Beyond it, 413.
  int64_t max_header_bytes = 64 << 10;  // With the request line. Beyond it, 431.
  int64_t max_connections = 10'000;     // Beyond it, 429.
  // Of all the bodies still arriving, and never less than one of the largest. Beyond it, 503.
  int64_t max_upload_bytes = 256 << 20;
  // Between requests. It outlasts the 60 seconds for which load balancers tend to keep a
  // connection, so that they close first.
  absl::Duration idle_timeout = absl::Seconds(75);
  // From a request's first byte to its last. Beyond it, 408.
  absl::Duration read_timeout = absl::Seconds(60);
  // For a client to take any more of its response. Beyond it, the connection is reset.
  absl::Duration write_timeout = absl::Seconds(60);
};

// --max-body, --max-headers, --max-connections, --max-uploads, --idle-timeout, --read-timeout and
// --write-timeout.
void Declare(cli::Flags& flags, HttpLimits& limits);

}  // namespace reprise::server
