// The kinds of output item that can be replayed, and the ids that a replay gives them.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>

#include "absl/strings/string_view.h"
#include "server/wire/receipt_dialect.h"

namespace reprise::server::responses {

enum class ItemRole : uint8_t {
  kMessage,
  kReasoning,
  kClientCall,  // Of a tool that the application runs.
  kSearch,      // The upstream ran it, and changed nothing by that.
  kUnknown,     // It may have had effects, or refer to something that the upstream holds.
};

ItemRole RoleOf(absl::string_view item_type);

// In each of the proxy's ids, this comes before the token.
inline constexpr absl::string_view kIdMark = "_rprs";

// One of the proxy's ids, taken apart. The token is a view into it.
struct OwnId {
  absl::string_view token;
  std::optional<size_t> item;  // Its place in the output. Nothing for the response's own id.
};

std::optional<OwnId> ReadOwnId(absl::string_view id);
std::string ItemId(absl::string_view item_type, absl::string_view token, size_t index);

// Names one replayed response and its items.
class Naming {
 public:
  explicit Naming(const Handout& handout);

  std::string ResponseId() const;
  // Call it for the items in their order. Asking again about an earlier one is fine.
  std::string IdOfItem(size_t index, absl::string_view type, absl::string_view upstream_id);

 private:
  const std::string token_;
  // Encrypted reasoning is tied to its id and to those of the items after it. With no receipt to
  // map ids back, the only way for it to work in the next turn is to leave them as they were.
  const bool spares_reasoning_;
  std::optional<size_t> first_reasoning_;
};

}  // namespace reprise::server::responses
