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

bool IsFresh(const Entry& entry, absl::Time now, absl::Duration max_age) {
  return entry.pinned || (now < entry.expires_at && now - entry.stored_at <= max_age);
}

}  // namespace reprise
