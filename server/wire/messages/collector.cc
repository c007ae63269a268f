#include "server/wire/messages/collector.h"

#include <algorithm>
#include <initializer_list>
#include <map>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "server/wire/json.h"
#include "server/wire/messages/message.h"

namespace reprise::server::messages {
namespace {

// An object's members, each as JSON.
using Fields = std::map<std::string, std::string>;

struct Block {
  std::string type;
  Fields fields;
  std::string partial_input;
};

std::string ToJson(const Fields& fields) {
  std::string json;
  JsonObjectWriter object(json);
  for (const auto& [key, value] : fields) object.Raw(key, value);
  object.Close();
  return json;
}

class MessageCollector final : public StreamCollector {
 public:
  explicit MessageCollector(size_t max_bytes) : max_bytes_(max_bytes) {}

  EventKind Add(const SseEvent& event) override {
    if (event.data.empty() || event.name == "ping") return EventKind::kAside;
    const absl::StatusOr<JsonDocument> document = JsonDocument::Parse(event.data);
    if (!document.ok()) {
      Spoil(event.name == "error" ? StreamState::kError : StreamState::kMalformed);
      return EventKind::kPart;
    }
    const JsonValue& root = document->root();
    const absl::string_view type = root["type"].present() ? root["type"].text : event.name;
    if (type == "ping") return EventKind::kAside;
    if (type == "message_stop") return EventKind::kLast;
    if (type == "error" || root["error"].present()) Spoil(StreamState::kError);
    if (state_ == StreamState::kSound) Take(type, root);
    if (bytes_ > max_bytes_) Spoil(StreamState::kTooLarge);
    return EventKind::kPart;
  }

  StreamState state() const override { return state_; }
  // An overloaded upstream often says so after message_start.
  bool started() const override { return !blocks_.empty(); }
  bool finished() const override { return finished_; }

  absl::StatusOr<ParsedAnswer> Collected(const ParsedRequest& request) const override {
    if (!opened_) return absl::InvalidArgumentError("the stream has no message");
    std::string flaw = flaw_;
    Fields message = message_;
    std::string& content = message["content"] = "[";
    for (const Block& block : blocks_) {
      Fields fields = block.fields;
      if (JsonDocument::Parse(block.partial_input).ok()) {
        fields["input"] = block.partial_input;
      } else if (!block.partial_input.empty()) {
        flaw = "has a tool call whose input is not a JSON object";
      }
      absl::StrAppend(&content, &block == blocks_.data() ? "" : ",", ToJson(fields));
    }
    content += ']';
    if (!usage_.empty()) message["usage"] = ToJson(usage_);
    absl::StatusOr<ParsedAnswer> answer = ReadMessage(ToJson(message), request);
    if (answer.ok() && answer->flaw.empty()) answer->flaw = std::move(flaw);
    return answer;
  }

 private:
  void Spoil(StreamState state) {
    if (state_ == StreamState::kSound) state_ = state;
  }

  void Take(absl::string_view type, const JsonValue& event) {
    if (std::exchange(opened_, true) == (type == "message_start")) {
      Spoil(StreamState::kMalformed);
    } else if (type == "message_start") {
      Open(event["message"]);
      ExpectOnly(event, {"message"});
    } else if (type == "content_block_start") {
      if (event["index"].number() != blocks_.size()) Spoil(StreamState::kMalformed);
      AddBlock(event["content_block"]);
      ExpectOnly(event, {"index", "content_block"});
    } else if (type == "content_block_delta") {
      const double index = event["index"].number().value_or(-1);
      if (index < 0 || index >= static_cast<double>(blocks_.size())) {
        Spoil(StreamState::kMalformed);
        return;
      }
      AddDelta(blocks_[static_cast<size_t>(index)], event["delta"]);
      ExpectOnly(event, {"index", "delta"});
    } else if (type == "content_block_stop") {
      ExpectOnly(event, {"index"});
    } else if (type == "message_delta") {
      Conclude(event);
    } else {
      NoteUnknown();
    }
  }

  void Open(const JsonValue& message) {
    for (const JsonValue& field : message) {
      if (field.key != "content" && field.key != "usage") Set(message_, field);
    }
    for (const JsonValue& count : message["usage"]) Set(usage_, count);
    for (const JsonValue& block : message["content"]) AddBlock(block);
    finished_ = !message["stop_reason"].is_blank();
  }

  void AddBlock(const JsonValue& start) {
    Block& block = blocks_.emplace_back(Block{.type = std::string(start["type"].text)});
    bytes_ += sizeof(Block) + block.type.size();
    for (const JsonValue& field : start) Set(block.fields, field);
    // Another model has taken over, and a plain response would name that one.
    if (block.type == "fallback") Set(message_, start["to"]["model"]);
  }

  void AddDelta(Block& block, const JsonValue& delta) {
    const absl::string_view type = delta["type"].text;
    if (type == "text_delta" && block.type == "text") {
      Extend(block.fields["text"], delta["text"]);
      ExpectOnly(delta, {"text"});
    } else if (type == "citations_delta" && block.type == "text" && delta["citation"].present()) {
      AddItem(block.fields["citations"], delta["citation"]);
      ExpectOnly(delta, {"citation"});
    } else if (type == "thinking_delta" && block.type == "thinking") {
      Extend(block.fields["thinking"], delta["thinking"]);
      ExpectOnly(delta, {"thinking", "estimated_tokens"});  // The second only shows progress.
    } else if (type == "signature_delta" && block.type == "thinking") {
      Set(block.fields, delta["signature"]);
      ExpectOnly(delta, {"signature"});
    } else if (type == "input_json_delta" && block.fields.contains("input")) {
      absl::StrAppend(&block.partial_input, delta["partial_json"].text);
      bytes_ += delta["partial_json"].text.size();
      ExpectOnly(delta, {"partial_json"});
    } else if (type == "compaction_delta" && block.type == "compaction") {
      Set(block.fields, delta["content"]);
      Set(block.fields, delta["encrypted_content"]);
      ExpectOnly(delta, {"content", "encrypted_content"});
    } else {
      NoteUnknown();
    }
  }

  void Conclude(const JsonValue& event) {
    const JsonValue& delta = event["delta"];
    // An "end_turn" that follows a "max_tokens" must not make a cut answer look whole.
    const JsonValue& reason = delta["stop_reason"];
    if (finished_ && reason.present() && message_["stop_reason"] != reason.raw) {
      Spoil(StreamState::kMalformed);
    }
    finished_ |= !reason.is_blank();
    for (const JsonValue& field : delta) Set(message_, field);
    for (const JsonValue& count : event["usage"]) Set(usage_, count);  // They are totals so far.
    Set(message_, event["context_management"]);
    Set(message_, event["input_transformations"]);
    ExpectOnly(delta, {"stop_reason", "stop_sequence", "stop_details", "container"});
    ExpectOnly(event, {"delta", "usage", "context_management", "input_transformations"});
  }

  // A null takes the place of nothing.
  void Set(Fields& fields, const JsonValue& member) {
    if (member.is(JsonType::kMissing)) return;
    std::string& held = fields[std::string(member.key)];
    if (held.empty()) bytes_ += sizeof(Fields::value_type) + member.key.size();
    if (!held.empty() && !member.present()) return;
    bytes_ = bytes_ - held.size() + member.raw.size();
    held = std::string(member.raw);
  }

  void Extend(std::string& string, const JsonValue& piece) {
    if (string.empty() || string.front() != '"') string = R"("")";
    string.insert(string.size() - 1, piece.escaped().data(), piece.escaped().size());
    bytes_ += piece.escaped().size();
  }

  void AddItem(std::string& list, const JsonValue& item) {
    const bool has_items = !list.empty() && list.front() == '[' &&
                           list.find_first_not_of(" \t\r\n", 1) != list.size() - 1;
    if (has_items) {
      list.back() = ',';
    } else {
      list = "[";
    }
    absl::StrAppend(&list, item.raw, "]");
    bytes_ += item.raw.size() + 1;
  }

  void ExpectOnly(const JsonValue& object, std::initializer_list<absl::string_view> known) {
    for (const JsonValue& member : object) {
      const bool expected =
          member.key == "type" || std::ranges::find(known, member.key) != known.end();
      if (!expected && !member.is_blank()) NoteUnknown();
    }
  }

  void NoteUnknown() { flaw_ = "came with an event or a field that cannot be replayed"; }

  const size_t max_bytes_;
  size_t bytes_ = 0;
  StreamState state_ = StreamState::kSound;
  bool opened_ = false;
  bool finished_ = false;
  std::string flaw_;
  Fields message_;  // But for its content and usage.
  Fields usage_;
  std::vector<Block> blocks_;
};

}  // namespace

std::unique_ptr<StreamCollector> NewCollector(size_t max_bytes) {
  return std::make_unique<MessageCollector>(max_bytes);
}

}  // namespace reprise::server::messages
