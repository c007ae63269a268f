#include "server/net/handler.h"

#include "absl/strings/match.h"
#include "server/wire/sse.h"

namespace reprise::server {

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

bool IsEventStream(const ResponseHead& head) {
  const absl::string_view type = FindHeader(head.headers, "Content-Type").value_or("");
  return head.status == 200 && absl::StartsWithIgnoreCase(type, kEventStreamType);
}

}  // namespace reprise::server
