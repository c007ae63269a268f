#include "server/http/handler.h"

#include "absl/strings/match.h"

namespace reprise {

std::optional<absl::string_view> FindHeader(const Headers& headers, absl::string_view name) {
  for (const auto& [key, value] : headers) {
    if (key.size() == name.size() && absl::EqualsIgnoreCase(key, name)) return value;
  }
  return std::nullopt;
}

void EraseHeader(Headers& headers, absl::string_view name) {
  std::erase_if(headers,
                [name](const auto& header) { return absl::EqualsIgnoreCase(header.first, name); });
}

}  // namespace reprise
