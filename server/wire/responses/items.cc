#include "server/wire/responses/items.h"

#include <algorithm>
#include <array>

#include "absl/random/random.h"
#include "absl/strings/ascii.h"
#include "absl/strings/numbers.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"

namespace reprise::server::responses {
namespace {

struct ItemKind {
  absl::string_view type;
  absl::string_view id_prefix;
  ItemRole role;
};

constexpr std::array<ItemKind, 7> kKinds = {{
    {"message", "msg", ItemRole::kMessage},
    {"reasoning", "rs", ItemRole::kReasoning},
    {"function_call", "fc", ItemRole::kClientCall},
    {"custom_tool_call", "ctc", ItemRole::kClientCall},
    {"apply_patch_call", "apc", ItemRole::kClientCall},
    {"web_search_call", "ws", ItemRole::kSearch},
    {"file_search_call", "fs", ItemRole::kSearch},
}};

ItemKind KindOf(absl::string_view type) {
  const auto* const kind = std::ranges::find(kKinds, type, &ItemKind::type);
  return kind != kKinds.end() ? *kind : ItemKind{type, "item", ItemRole::kUnknown};
}

// It unlocks nothing, so it need not be hard to guess.
std::string UnkeptToken() {
  thread_local absl::InsecureBitGen random;
  std::string token =
      absl::StrCat(kUnkeptTokenStart, absl::Hex(random(), absl::kZeroPad16),
                   absl::Hex(random(), absl::kZeroPad16), absl::Hex(random(), absl::kZeroPad16));
  token.resize(kTokenLength);
  return token;
}

}  // namespace

ItemRole RoleOf(absl::string_view item_type) { return KindOf(item_type).role; }

std::optional<OwnId> ReadOwnId(absl::string_view id) {
  const absl::string_view prefix = id.substr(0, id.find('_'));
  id.remove_prefix(prefix.size());
  if (!absl::ConsumePrefix(&id, kIdMark) || id.size() < kTokenLength ||
      !std::ranges::all_of(id, absl::ascii_isxdigit)) {
    return std::nullopt;
  }
  const absl::string_view token = id.substr(0, kTokenLength);
  id.remove_prefix(kTokenLength);
  if (prefix == "resp" && id.empty()) return OwnId{.token = token};
  size_t index = 0;
  if (!absl::SimpleAtoi(id, &index)) return std::nullopt;
  return OwnId{.token = token, .item = index};
}

std::string ItemId(absl::string_view item_type, absl::string_view token, size_t index) {
  return absl::StrCat(KindOf(item_type).id_prefix, kIdMark, token, index);
}

Naming::Naming(const Handout& handout)
    : token_(handout.token.empty() ? UnkeptToken() : handout.token),
      spares_reasoning_(handout.token.empty() && handout.same_prompt) {}

std::string Naming::ResponseId() const { return absl::StrCat("resp", kIdMark, token_); }

std::string Naming::IdOfItem(size_t index, absl::string_view type, absl::string_view upstream_id) {
  if (spares_reasoning_ && !first_reasoning_ && RoleOf(type) == ItemRole::kReasoning) {
    first_reasoning_ = index;
  }
  const bool spared = first_reasoning_ && index >= *first_reasoning_ && !upstream_id.empty();
  return spared ? std::string(upstream_id) : ItemId(type, token_, index);
}

}  // namespace reprise::server::responses
