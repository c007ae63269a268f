#include "server/net/address.h"

#include <arpa/inet.h>
#include <netinet/in.h>

#include <algorithm>
#include <limits>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "cli/settings/flags.h"
#include "core/base/status.h"

namespace reprise::server {
namespace {

absl::string_view WithoutBrackets(absl::string_view host) {
  const bool bracketed = absl::StartsWith(host, "[") && absl::EndsWith(host, "]");
  return bracketed ? host.substr(1, host.size() - 2) : host;
}

bool IsHostByte(char byte) { return absl::ascii_isalnum(byte) || absl::StrContains("-_.:%", byte); }

}  // namespace

std::string HostPort::ToString() const {
  if (absl::StrContains(host, ':')) return absl::StrCat("[", host, "]:", port);
  return absl::StrCat(host, ":", port);
}

absl::StatusOr<HostPort> ParseAddress(absl::string_view text) {
  const size_t colon = text.rfind(':');
  const absl::string_view written_host = text.substr(0, colon);
  const absl::string_view host = WithoutBrackets(written_host);
  if (colon == absl::string_view::npos || host.empty() || !std::ranges::all_of(host, IsHostByte) ||
      absl::StrContains(host, ':') == (host == written_host)) {
    return absl::InvalidArgumentError(
        "an address is HOST:PORT, such as 127.0.0.1:8080, 0.0.0.0:8080 or [::1]:8080");
  }
  const absl::string_view digits = text.substr(colon + 1);
  uint32_t port = 0;
  if (!std::ranges::all_of(digits, absl::ascii_isdigit) || !absl::SimpleAtoi(digits, &port) ||
      port > std::numeric_limits<uint16_t>::max()) {
    return absl::InvalidArgumentError("the port must be a number from 0 to 65535");
  }
  return HostPort{.host = std::string(host), .port = static_cast<uint16_t>(port)};
}

bool IsLoopbackHost(absl::string_view host) {
  if (absl::EqualsIgnoreCase(host, "localhost")) return true;
  if (absl::StrContains(host, '\0')) return false;
  std::string text(WithoutBrackets(host));
  if (!absl::StrContains(text, ':')) text.insert(0, "::ffff:");
  in6_addr address{};
  if (inet_pton(AF_INET6, text.c_str(), &address) != 1) return false;
  constexpr size_t kIpv4Offset = 12;
  return IN6_IS_ADDR_LOOPBACK(&address) ||
         (IN6_IS_ADDR_V4MAPPED(&address) && address.s6_addr[kIpv4Offset] == IN_LOOPBACKNET);
}

void DeclareAddress(cli::Flags& flags, absl::string_view name, HostPort& address,
                    absl::string_view help) {
  const auto parse = [&address](absl::string_view value) -> absl::Status {
    REPRISE_ASSIGN_OR_RETURN(address, ParseAddress(value));
    return absl::OkStatus();
  };
  flags.Custom(name, "HOST:PORT", address.ToString(), parse, help);
}

}  // namespace reprise::server
