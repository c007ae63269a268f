#include "server/wire/responses/expansion.h"

#include <cstddef>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "server/wire/errors.h"
#include "server/wire/json.h"
#include "server/wire/responses/items.h"
#include "server/wire/responses/objects.h"
#include "server/wire/responses/receipt.h"
#include "server/wire/responses/request.h"

namespace reprise::server::responses {
namespace {

// A short request can name a large receipt many times, or many receipts.
constexpr size_t kMaxExpansionBytes = size_t{32} << 20;

// Whether `request` comes from the end user, if any, whose fields are in `echoes`.
bool IsSameUser(const JsonValue& echoes, const JsonValue& request) {
  const auto same = [](const JsonValue& kept, const JsonValue& given) {
    return !kept.present() ||
           (kept.is(JsonType::kString) ? kept.text == given.text : kept.raw == given.raw);
  };
  return same(echoes["user"], request["user"]) &&
         same(echoes["safety_identifier"], request["safety_identifier"]) &&
         same(echoes["metadata"]["user_id"], request["metadata"]["user_id"]);
}

// Reasoning can be handed back only under the upstream's own ids. That is safe if it was done for
// this caller's own words, and needs nothing that the upstream may since have deleted.
bool CanRestoreReasoning(const JsonValue& receipt) {
  bool reasons = false;
  for (const JsonValue& item : receipt["answer"]["output"]) {
    const ItemRole role = RoleOf(item["type"].text);
    const bool carried = !item["encrypted_content"].text.empty() || !item["content"].empty();
    if (item["id"].text.empty() || role == ItemRole::kSearch || role == ItemRole::kUnknown ||
        (role == ItemRole::kReasoning && !carried)) {
      return false;
    }
    reasons |= role == ItemRole::kReasoning;
  }
  return reasons && receipt["same_prompt"].is_true();
}

// An output item as input that refers to nothing upstream. Empty if it has no such form.
std::string WithoutId(const JsonValue& item) {
  const ItemRole role = RoleOf(TypeOfInput(item));
  if (role == ItemRole::kReasoning || role == ItemRole::kSearch) return "";
  if (role != ItemRole::kMessage || item["role"].text != "assistant") {
    return Changed(item, {{"id", ""}});
  }
  std::string text(item["content"].text);
  for (const JsonValue& part : item["content"]) {
    absl::StrAppend(&text, part["text"].text, part["refusal"].text);
  }
  return Changed(item, {{"id", ""}, {"status", ""}, {"content", Quoted(text)}});
}

// One response that the request names.
struct Turn {
  FoundReceipt found;
  std::optional<JsonDocument> receipt;  // Nothing if the caller has none by that token.
  bool restores_ids = false;
  std::vector<const JsonValue*> items;  // As their ids count them: the output, and then the input.
  size_t outputs = 0;
};

class Expansion {
 public:
  Expansion(const JsonValue& request, ReceiptFinder find) : request_(request), find_(find) {}

  absl::StatusOr<std::optional<ExpandedRequest>> Run() && {
    const JsonValue& input = request_["input"];
    if (input.present() && !input.is(JsonType::kString) && !input.is(JsonType::kArray)) {
      return std::nullopt;  // The upstream will say what is wrong with it.
    }
    REPRISE_RETURN_IF_ERROR(AddParent());
    if (input.is(JsonType::kString)) Add(ItemsOf(input).front());
    for (const JsonValue& item : input) REPRISE_RETURN_IF_ERROR(AddGiven(item));
    if (!changed_) return std::nullopt;

    std::string body;
    JsonObjectWriter object(body);
    for (const JsonValue& member : request_) {
      if (member.key != "input" && member.key != "previous_response_id") object.Copy(member);
    }
    if (earlier_->present()) object.Raw("previous_response_id", earlier_->raw);
    object.Raw("input", ArrayOf(items_));
    object.Close();
    return ExpandedRequest{.body = std::move(body), .parent_id = std::move(parent_id_)};
  }

 private:
  void Add(std::string item) {
    bytes_ += item.size();
    if (!item.empty()) items_.push_back(std::move(item));
  }

  const Turn& Look(absl::string_view token, bool needed) {
    Turn& turn = turns_[token];
    if (turn.found.entry != nullptr) return turn;
    turn.found = find_(token, needed);
    if (turn.found.entry == nullptr) return turn;
    bytes_ += turn.found.entry->answer.body.size();
    absl::StatusOr<JsonDocument> parsed = JsonDocument::Parse(turn.found.entry->answer.body);
    if (!parsed.ok() || !IsSameUser(parsed->root()["echoes"], request_)) return turn;
    const JsonValue& receipt = turn.receipt.emplace(*std::move(parsed)).root();
    turn.restores_ids = CanRestoreReasoning(receipt);
    for (const JsonValue& item : receipt["answer"]["output"]) turn.items.push_back(&item);
    turn.outputs = turn.items.size();
    for (const JsonValue& item : receipt["input"]) turn.items.push_back(&item);
    return turn;
  }

  void AddKept(const Turn& turn, size_t index) {
    const JsonValue& item = *turn.items[index];
    Add(index >= turn.outputs || turn.restores_ids ? std::string(item.raw) : WithoutId(item));
  }

  absl::Status AddParent() {
    const absl::string_view id = earlier_->text;
    const std::optional<OwnId> own = ReadOwnId(id);
    if (!own || own->item) return absl::OkStatus();
    const Turn& turn = Look(own->token, /*needed=*/true);
    if (turn.found.foreign) return absl::OkStatus();
    if (!turn.receipt) {
      return AsStatus({.status = 400,
                       .message = absl::StrCat("Previous response with id '", id, "' not found."),
                       .code = "previous_response_not_found",
                       .param = "previous_response_id"});
    }
    for (size_t i = turn.outputs; i < turn.items.size(); ++i) AddKept(turn, i);
    for (size_t i = 0; i < turn.outputs; ++i) AddKept(turn, i);
    parent_id_ = std::string(id);
    earlier_ = &turn.receipt->root()["earlier"];
    changed_ = true;
    return absl::OkStatus();
  }

  absl::Status AddGiven(const JsonValue& item) {
    if (bytes_ > request_.raw.size() + kMaxExpansionBytes) {
      return InvalidField("input", "refers to more than the proxy can put in one request");
    }
    const absl::string_view id = item["id"].text;
    const std::optional<OwnId> own = ReadOwnId(id);
    if (!own || !own->item) {
      Add(std::string(item.raw));
      return absl::OkStatus();
    }
    const bool reference = TypeOfInput(item) == "item_reference";
    const Turn& turn = Look(own->token, /*needed=*/reference);
    const size_t index = *own->item;
    if (turn.found.foreign && reference) {
      Add(std::string(item.raw));
      return absl::OkStatus();
    }
    changed_ = true;
    if (!reference) {
      const bool restores = turn.restores_ids && index < turn.outputs;
      Add(restores ? Changed(item, {{"id", (*turn.items[index])["id"].raw}}) : WithoutId(item));
    } else if (index < turn.items.size()) {
      AddKept(turn, index);
    } else {
      return AsStatus({.status = 404,
                       .message = absl::StrCat("Item with id '", id, "' not found."),
                       .param = "input"});
    }
    return absl::OkStatus();
  }

  const JsonValue& request_;
  const ReceiptFinder find_;
  std::map<absl::string_view, Turn> turns_;  // By token.
  const JsonValue* earlier_ = &request_["previous_response_id"];
  std::vector<std::string> items_;
  size_t bytes_ = 0;  // Of the items, and of the receipts that have been read.
  std::string parent_id_;
  bool changed_ = false;
};

}  // namespace

absl::StatusOr<std::optional<ExpandedRequest>> ExpandIds(absl::string_view request,
                                                         ReceiptFinder find) {
  const absl::StatusOr<JsonDocument> document = JsonDocument::Parse(request);
  if (!document.ok()) return std::nullopt;
  return Expansion(document->root(), find).Run();
}

}  // namespace reprise::server::responses
