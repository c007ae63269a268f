#include "server/net/header_rules.h"

#include <algorithm>
#include <array>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"

namespace reprise::server {
namespace {

constexpr auto kHopByHop = std::to_array<absl::string_view>(
    {"connection", "content-length", "expect", "keep-alive", "proxy-authenticate",
     "proxy-authorization", "proxy-connection", "te", "trailer", "transfer-encoding", "upgrade"});

}  // namespace

bool IsToken(absl::string_view text) {
  return !text.empty() && std::ranges::all_of(text, [](char byte) {
    return absl::ascii_isalnum(byte) || byte == '-' || absl::StrContains("!#$%&'*+.^_`|~", byte);
  });
}

bool IsHopByHop(absl::string_view name) {
  return std::ranges::any_of(kHopByHop, [name](absl::string_view known) {
    return known.size() == name.size() && absl::EqualsIgnoreCase(known, name);
  });
}

void StripHopByHop(Headers& headers) {
  std::string named;
  std::erase_if(headers, [&named](const auto& header) {
    if (!IsHopByHop(header.first)) return false;
    if (absl::EqualsIgnoreCase(header.first, "connection")) {
      absl::StrAppend(&named, header.second, ",");
    }
    return true;
  });
  for (const absl::string_view name : absl::StrSplit(named, ',', absl::SkipEmpty())) {
    EraseHeader(headers, absl::StripAsciiWhitespace(name));
  }
}

}  // namespace reprise::server
