#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "server/net/handler.h"

namespace reprise::server {

// A timeout of zero never passes.
struct HttpUpstreamOptions {
  std::string base_url;  // Such as "https://api.openai.com/v1".
  std::string ca_file;   // PEM certificates to trust in place of the system's.
  absl::Duration connect_timeout = absl::Seconds(10);
  // The longest silence, before a response or within one. Time spent paused does not count.
  absl::Duration idle_timeout = absl::Minutes(10);
  // A kept connection that dies this soon after a request, with no reply, was already being closed
  // by the server, so the request is sent once more. Later than this, it may have been paid for.
  absl::Duration resend_within = absl::Milliseconds(500);
};

// A Handler that sends each request to one server, from one thread of its own.
//
// A target's leading "/v1" stands for the base URL's path; any other goes to the base URL's origin
// as it is. Headers pass through, but for Host and Accept-Encoding, and a compressed response
// comes back decoded. Redirects are passed on, not followed, and nothing that the server answered
// is retried. A call fails with
//   InvalidArgument    if its target could leave the base URL, or a header cannot be sent;
//   DeadlineExceeded   at its deadline or a timeout;
//   Unavailable        if the server cannot be reached or trusted, or breaks off.
// No error message holds any part of the request or of the URL.
absl::StatusOr<std::unique_ptr<Handler>> OpenHttpUpstream(const HttpUpstreamOptions& options);

}  // namespace reprise::server
