#include "server/wire/responses/editing.h"

#include <algorithm>
#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/functional/function_ref.h"
#include "absl/strings/match.h"
#include "server/wire/json.h"
#include "server/wire/responses/items.h"
#include "server/wire/responses/objects.h"
#include "server/wire/sse.h"
#include "server/wire/usage.h"

namespace reprise::server::responses {
namespace {

constexpr absl::string_view kParentKey = "previous_response_id";
constexpr double kMaxItems = 10'000;

// Passes the data of each event through `edit`. What is not a JSON object stays as it is.
std::string EditEvents(absl::string_view events,
                       absl::FunctionRef<std::string(const JsonValue&)> edit) {
  std::string edited;
  const auto take = [&](const SseEvent& event) {
    if (const absl::StatusOr<JsonDocument> data = JsonDocument::Parse(event.data); data.ok()) {
      AppendJsonEvent(edited, edit(data->root()), event.name);
    } else {
      edited.append(event.raw.data(), event.raw.size());
    }
  };
  ForEachEvent(events, take);
  return edited;
}

class SharingEditor final : public StreamEditor {
 public:
  SharingEditor(Echoes echoes, const Handout& handout)
      : echoes_(std::move(echoes)), naming_(handout) {}

  std::string Edit(absl::string_view events) override {
    return EditEvents(events, [this](const JsonValue& event) {
      const auto index = static_cast<size_t>(
          std::clamp(event["output_index"].number().value_or(0), 0.0, kMaxItems));
      const std::string item = Item(event["item"], index);
      const auto named = ids_.find(index);
      return Changed(event,
                     {{"item", item},
                      {"item_id", named != ids_.end() ? named->second : event["item_id"].raw},
                      {"response", Response(event["response"])},
                      {"response_id", Quoted(naming_.ResponseId())}});
    });
  }

 private:
  std::string Item(const JsonValue& item, size_t index) {
    if (!item.is(JsonType::kObject)) return std::string(item.raw);
    ids_[index] = Quoted(naming_.IdOfItem(index, item["type"].text, item["id"].text));
    return Changed(item, {{"id", ids_[index]}});
  }

  std::string Response(const JsonValue& response) {
    if (!response.is(JsonType::kObject)) return std::string(response.raw);
    std::string json;
    JsonObjectWriter object(json);
    for (const JsonValue& member : response) {
      if (member.key == "id") {
        object.Text("id", naming_.ResponseId());
      } else if (member.key == "output" && member.is(JsonType::kArray)) {
        std::vector<std::string> items;
        for (const JsonValue& item : member) items.push_back(Item(item, items.size()));
        object.Raw("output", ArrayOf(items));
      } else if (member.key == "usage" && member.is(JsonType::kObject)) {
        object.Raw("usage", WithoutCost(member));
      } else {
        object.Raw(member.key, FindEcho(echoes_, member.key).value_or(Unset(member, echoes_)));
      }
    }
    object.Close();
    return json;
  }

  const Echoes echoes_;
  Naming naming_;
  absl::flat_hash_map<size_t, std::string> ids_;  // Quoted, by the item's index.
};

}  // namespace

std::unique_ptr<StreamEditor> NewSharingEditor(Echoes echoes, const Handout& handout) {
  return std::make_unique<SharingEditor>(std::move(echoes), handout);
}

std::string WithParent(absl::string_view response, bool stream, absl::string_view parent_id) {
  if (!absl::StrContains(response, kParentKey)) return std::string(response);
  const auto named = [parent = Quoted(parent_id)](const JsonValue& object) {
    return Changed(object, {{kParentKey, parent}});
  };
  if (stream) {
    return EditEvents(response, [&named](const JsonValue& event) {
      return Changed(event, {{"response", named(event["response"])}});
    });
  }
  const absl::StatusOr<JsonDocument> document = JsonDocument::Parse(response);
  return document.ok() ? named(document->root()) : std::string(response);
}

}  // namespace reprise::server::responses
