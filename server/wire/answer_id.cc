#include "server/wire/answer_id.h"

#include "absl/random/random.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"

namespace reprise::server {

std::string FreshId(absl::string_view prefix) {
  thread_local absl::InsecureBitGen random;
  return absl::StrCat(prefix, absl::Hex(random(), absl::kZeroPad16),
                      absl::Hex(random(), absl::kZeroPad16));
}

absl::string_view PlainIdOf(const JsonValue& answer) {
  const JsonValue& id = answer["id"];
  return id.raw.size() == id.text.size() + 2 ? id.text : "";
}

std::optional<std::string> WithLeadingId(absl::string_view stored, absl::string_view id) {
  constexpr absl::string_view kStart = R"({"id":")";
  if (!absl::StartsWith(stored, kStart)) return std::nullopt;
  const size_t end = stored.find('"', kStart.size());
  if (end == absl::string_view::npos || stored[end - 1] == '\\') return std::nullopt;
  return absl::StrCat(kStart, id, stored.substr(end));
}

}  // namespace reprise::server
