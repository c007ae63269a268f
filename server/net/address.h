#pragma once

#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "cli/settings/flags.h"

namespace reprise::server {

// Where a listener binds.
struct HostPort {
  std::string host = "127.0.0.1";  // A name or an IP address, without brackets.
  uint16_t port = 0;               // With 0, the system picks one.

  // "127.0.0.1:8080" or "[::1]:8080".
  std::string ToString() const;
};

// Takes "HOST:PORT" or "[IPV6]:PORT". The host is never implied, so nothing listens on every
// interface by accident.
absl::StatusOr<HostPort> ParseAddress(absl::string_view text);

// Whether `host` is localhost or a loopback address, with or without brackets. Asks no resolver.
bool IsLoopbackHost(absl::string_view host);

void DeclareAddress(cli::Flags& flags, absl::string_view name, HostPort& address,
                    absl::string_view help);

}  // namespace reprise::server
