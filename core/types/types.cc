#include "core/types/types.h"

#include <charconv>

#include "absl/strings/str_format.h"

namespace reprise {

std::string FormatEntryId(EntryId id) { return absl::StrFormat("%016x", id); }

std::optional<EntryId> ParseEntryId(absl::string_view text) {
  EntryId id = 0;
  const char* const end = text.data() + text.size();
  const auto parsed = std::from_chars(text.data(), end, id, 16);
  if (text.size() != 16 || parsed.ptr != end || id == 0) return std::nullopt;
  return id;
}

Amount Amount::Of(const Usage& usage, double money, double list_money) {
  const int64_t tokens = usage.input_tokens + usage.output_tokens;
  return {usage, money, list_money, money + list_money > 0 ? 0 : tokens};
}

Amount& Amount::operator+=(const Amount& more) {
  usage.input_tokens += more.usage.input_tokens;
  usage.output_tokens += more.usage.output_tokens;
  money += more.money;
  list_money += more.list_money;
  unpriced_tokens += more.unpriced_tokens;
  return *this;
}

bool IsFresh(const Entry& entry, absl::Time now, absl::Duration max_age) {
  return entry.pinned || (now < entry.expires_at && now - entry.stored_at <= max_age);
}

}  // namespace reprise
