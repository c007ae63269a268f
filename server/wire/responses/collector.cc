#include "server/wire/responses/collector.h"

#include <algorithm>
#include <array>
#include <map>
#include <string>
#include <tuple>
#include <utility>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "core/base/status.h"
#include "server/wire/json.h"
#include "server/wire/responses/objects.h"
#include "server/wire/responses/response.h"
#include "server/wire/token_estimate.h"

namespace reprise::server::responses {
namespace {

constexpr size_t kBytesPerNode = 128;

// Where the text of each kind of delta ends up in its item.
struct DeltaKind {
  absl::string_view type;   // Of its events, less "response." and ".delta".
  absl::string_view list;   // Of parts. Empty if the text is a member of the item.
  absl::string_view index;  // The event's member that says which part.
  absl::string_view key;
};

constexpr std::array<DeltaKind, 6> kDeltaKinds = {{
    {"output_text", "content", "content_index", "text"},
    {"refusal", "content", "content_index", "refusal"},
    {"reasoning_text", "content", "content_index", "text"},
    {"reasoning_summary_text", "summary", "summary_index", "text"},
    {"function_call_arguments", "", "", "arguments"},
    {"custom_tool_call_input", "", "", "input"},
}};

// Other events that say nothing which the whole response does not.
bool IsReplayed(absl::string_view family) {
  constexpr std::array<absl::string_view, 8> kFamilies = {
      "created",      "in_progress",     "queued",           "output_item",
      "content_part", "web_search_call", "file_search_call", "reasoning_summary_part"};
  return std::ranges::find(kFamilies, family) != kFamilies.end();
}

using Index = std::map<double, const JsonValue*>;

Index IndexOf(const JsonValue& list) {
  Index index;
  for (const JsonValue& element : list) index.emplace(index.size(), &element);
  return index;
}

class Collector final : public StreamCollector {
 public:
  explicit Collector(size_t max_bytes) : max_bytes_(max_bytes) {}

  EventKind Add(const SseEvent& event) override {
    if (event.data.empty()) return EventKind::kAside;
    if (event.is_done()) return EventKind::kLast;
    const absl::StatusOr<JsonDocument> document = JsonDocument::Parse(event.data);
    if (!document.ok()) {
      Break(StreamState::kMalformed);
      return EventKind::kPart;
    }
    const JsonValue& root = document->root();
    absl::string_view type = root["type"].present() ? root["type"].text : event.name;
    if (type == "keepalive" || type == "ping") return EventKind::kAside;
    absl::ConsumePrefix(&type, "response.");
    if (type == "error" || type == "failed" || root["error"].present()) Break(StreamState::kError);
    const bool last = type == "completed" || type == "incomplete" || type == "failed";
    if (finished_ && last) Break(StreamState::kMalformed);
    finished_ |= last;
    if (state_ == StreamState::kSound) {
      last ? Hold(response_, root["response"].raw) : Take(type, root);
    }
    return last ? EventKind::kLast : EventKind::kPart;
  }

  StreamState state() const override { return state_; }
  bool started() const override { return started_ && state_ == StreamState::kSound; }
  bool finished() const override { return finished_; }

  absl::StatusOr<ParsedAnswer> Collected(const ParsedRequest& request) const override {
    if (response_.empty()) return Unfinished(request);
    const std::string whole = WithOutput();
    REPRISE_ASSIGN_OR_RETURN(ParsedAnswer answer, ReadResponse(whole, request));
    if (answer.flaw.empty() && !Agrees(whole)) answer.flaw = "differs from its own events";
    if (has_unknown_events_) answer.replay_form = ReplayForm::kPlainOnly;
    return answer;
  }

 private:
  using Place = std::tuple<double, const DeltaKind*, double>;  // The item, the text, the part.

  void Break(StreamState state) {
    if (state_ == StreamState::kSound) state_ = state;
  }

  void Hold(std::string& held, absl::string_view more) {
    bytes_ += more.size() + (held.empty() ? kBytesPerNode : 0);
    if (bytes_ > max_bytes_) return Break(StreamState::kTooLarge);
    absl::StrAppend(&held, more);
  }

  void Take(absl::string_view type, const JsonValue& event) {
    const absl::string_view family = type.substr(0, type.find('.'));
    const double item = event["output_index"].number().value_or(0);
    const auto* const kind = std::ranges::find(kDeltaKinds, family, &DeltaKind::type);
    started_ |= family == "output_item" || kind != kDeltaKinds.end();
    if (kind == kDeltaKinds.end()) {
      has_unknown_events_ |= !IsReplayed(family);
      if (type == "output_item.done" && !items_.contains(item)) {
        if (!event["item"].is(JsonType::kObject)) return Break(StreamState::kMalformed);
        Hold(items_[item], event["item"].raw);
      }
    } else if (absl::EndsWith(type, ".delta") && !event["delta"].text.empty()) {
      Hold(texts_[{item, kind, event[kind->index].number().value_or(0)}], event["delta"].text);
    }
  }

  // Some servers leave the output out of the last event, having sent it item by item.
  std::string WithOutput() const {
    const absl::StatusOr<JsonDocument> response = JsonDocument::Parse(response_);
    if (!response.ok() || !response->root()["output"].empty()) return response_;
    std::vector<std::string> items;
    items.reserve(items_.size());
    for (const auto& [index, item] : items_) items.push_back(item);
    return Changed(response->root(), {{"output", ArrayOf(items)}});
  }

  bool Agrees(absl::string_view whole) const {
    const absl::StatusOr<JsonDocument> response = JsonDocument::Parse(whole);
    if (!response.ok()) return false;
    const Index items = IndexOf(response->root()["output"]);
    std::map<const JsonValue*, Index> parts;
    for (const auto& [place, text] : texts_) {
      const auto& [item, kind, part] = place;
      if (!items.contains(item)) return false;
      const JsonValue* holder = items.at(item);
      if (!kind->list.empty()) {
        const JsonValue& list = (*holder)[kind->list];
        if (!parts.contains(&list)) parts[&list] = IndexOf(list);
        holder = parts[&list][part];
      }
      if (holder == nullptr || (*holder)[kind->key].text != text) return false;
    }
    return items_.size() <= items.size();
  }

  absl::StatusOr<ParsedAnswer> Unfinished(const ParsedRequest& request) const {
    if (!started_) return absl::InvalidArgumentError("the answer has no output");
    ParsedAnswer answer{.usage = {.input_tokens = request.input_tokens},
                        .usage_is_estimated = true,
                        .flaw = "is not completed"};
    for (const auto& [place, text] : texts_) answer.usage.output_tokens += EstimateTokens(text);
    return answer;
  }

  const size_t max_bytes_;
  size_t bytes_ = 0;
  StreamState state_ = StreamState::kSound;
  bool started_ = false;
  bool finished_ = false;
  bool has_unknown_events_ = false;  // A replayed stream would lack them.
  std::map<Place, std::string> texts_;
  std::map<double, std::string> items_;  // Those that are done, by their index.
  std::string response_;
};

}  // namespace

std::unique_ptr<StreamCollector> NewCollector(size_t max_bytes) {
  return std::make_unique<Collector>(max_bytes);
}

}  // namespace reprise::server::responses
