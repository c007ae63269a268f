// What a format must add if later requests can name its responses by id.
//
// The upstream has never heard of a replayed response, and the one that it did make may answer
// another caller's wording. So a replay gets ids of the proxy's own, and the proxy keeps a
// *receipt*: this caller's request, with the answer that it was given. Requests that name those
// ids are rewritten or answered from the receipt. server/receipts keeps them.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>
#include <string>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "core/types/types.h"
#include "server/wire/parsed.h"
#include "server/wire/stream.h"

namespace reprise::server {

// A token is this many hex digits. Every id of one replayed response holds the same token.
inline constexpr size_t kTokenLength = 48;
// Starts every token that has no receipt, and no other.
inline constexpr absl::string_view kUnkeptTokenStart = "0000";

// One handing out of an answer.
struct Handout {
  std::string token;        // Of its receipt. Empty if it has none.
  bool same_prompt = true;  // The answer was written for these very words.
};

struct FoundReceipt {
  std::shared_ptr<const Entry> entry;  // Its answer's body is the receipt. Null if there is none.
  bool foreign = false;  // Another proxy issued the token, perhaps one behind this one.
};

// `needed` is false where the request can do without the receipt.
using ReceiptFinder = absl::FunctionRef<FoundReceipt(absl::string_view token, bool needed)>;

// A request with the proxy's ids replaced by what they stand for.
struct ExpandedRequest {
  std::string body;
  std::string parent_id;  // Of the replayed response that it continues, if any.
};

// A request for a replayed response itself, such as to fetch it.
struct ReceiptRoute {
  std::string token;
  bool deletes = false;
};

struct ReceiptReply {
  std::string body;
  bool stream = false;
};

// Stateless and thread-safe. An error meant for the caller comes from AsStatus.
class ReceiptDialect {
 public:
  virtual ~ReceiptDialect() = default;

  // As WireFormat::Replay and NewEditor, with the handout's ids.
  virtual absl::StatusOr<std::string> Replay(absl::string_view stored, const ParsedRequest& request,
                                             const Handout& handout) const = 0;
  virtual std::unique_ptr<StreamEditor> NewEditor(const ParsedRequest& request,
                                                  const Handout& handout) const = 0;

  // `request` and `parent_id` are as Expand left them. The receipt does not depend on its token.
  virtual absl::StatusOr<std::string> WriteReceipt(absl::string_view request,
                                                   absl::string_view parent_id,
                                                   absl::string_view stored,
                                                   bool same_prompt) const = 0;

  // A quick test, false for nearly every request that names none of the proxy's ids.
  virtual bool MayNeedExpanding(absl::string_view request) const = 0;
  // Nothing if there is nothing to replace. Fails if a receipt is missing, or is another user's.
  virtual absl::StatusOr<std::optional<ExpandedRequest>> Expand(absl::string_view request,
                                                                ReceiptFinder find) const = 0;
  // The response to an expanded request, or whole events of it, naming its parent again.
  virtual std::string NameParent(absl::string_view response, bool stream,
                                 absl::string_view parent_id) const = 0;

  // Where a client that calls `target` asks for new responses. A receipt's owner is identified
  // there.
  virtual std::string Origin(absl::string_view target) const = 0;
  virtual std::optional<ReceiptRoute> Route(absl::string_view method,
                                            absl::string_view target) const = 0;
  // For a request that has a route. `receipt` is empty if there is none.
  virtual absl::StatusOr<ReceiptReply> Reply(absl::string_view method, absl::string_view target,
                                             absl::string_view receipt) const = 0;
};

}  // namespace reprise::server
