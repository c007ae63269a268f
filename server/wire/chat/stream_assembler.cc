#include "server/wire/chat/stream_assembler.h"

#include <algorithm>
#include <array>
#include <utility>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/strip.h"
#include "server/wire/chat/completion.h"

namespace reprise::server::chat {
namespace {

// Children are found by a scan, which this bounds.
constexpr size_t kMaxKeyedChildren = 1024;

enum class Joining : uint8_t {
  kUnknown,
  kText,    // Its pieces are put end to end.
  kLabel,   // It has one value, which some servers repeat in every chunk.
  kName,    // A text that may also be repeated whole.
  kItems,   // A list that grows.
  kObject,  // Each member joins in its own way.
};

Joining JoiningOf(absl::string_view place, absl::string_view key) {
  struct Rule {
    absl::string_view place;
    absl::string_view key;
    Joining joining;
  };
  using enum Joining;
  static constexpr auto kRules = std::to_array<Rule>({
      {"delta", "content", kText},
      {"choices", "finish_reason", kLabel},
      {"choices", "native_finish_reason", kLabel},
      {"choices", "stop_reason", kLabel},
      {"choices", "logprobs", kObject},
      {"logprobs", "content", kItems},
      {"logprobs", "refusal", kItems},
      {"delta", "role", kLabel},
      {"delta", "refusal", kText},
      {"delta", "reasoning", kText},
      {"delta", "reasoning_content", kText},
      {"delta", "annotations", kItems},
      {"delta", "function_call", kObject},
      {"function_call", "name", kName},
      {"function_call", "arguments", kText},
      {"tool_calls", "id", kLabel},
      {"tool_calls", "type", kLabel},
      {"tool_calls", "function", kObject},
      {"tool_calls", "custom", kObject},
      {"function", "name", kName},
      {"function", "arguments", kText},
      {"custom", "name", kName},
      {"custom", "input", kText},
      {"reasoning_details", "text", kText},
      {"reasoning_details", "summary", kText},
      {"reasoning_details", "type", kLabel},
      {"reasoning_details", "id", kLabel},
      {"reasoning_details", "index", kLabel},
      {"reasoning_details", "format", kLabel},
      {"reasoning_details", "signature", kLabel},
      {"reasoning_details", "data", kLabel},
  });
  for (const Rule& rule : kRules) {
    if (rule.key == key && rule.place == place) return rule.joining;
  }
  return kUnknown;
}

bool IsKnownTopField(absl::string_view key) {
  return IsEnvelope(key) || key == "choices" || key == "usage" || key == "obfuscation";
}

// Whether `json` is a string with something between its quotes.
bool IsReason(absl::string_view json) { return json.size() > 2 && json.front() == '"'; }

// Whether `items` can only be the next part of the list `held`, as token ids are. Objects might be
// pieces of one another, and a list that starts over might be a copy of it so far.
bool CanOnlyContinue(absl::string_view held, const JsonValue& items) {
  if (!items.is(JsonType::kArray) || items.size() + 1 != items.extent || held.front() != '[') {
    return false;
  }
  absl::string_view rest = absl::StripLeadingAsciiWhitespace(held.substr(1));
  return !absl::ConsumePrefix(&rest, (*items.begin()).raw) || absl::ascii_isdigit(rest.front());
}

// Whole numbers, as they are written.
bool IsSmaller(absl::string_view a, absl::string_view b) {
  return std::pair(a.size(), a) < std::pair(b.size(), b);
}

}  // namespace

void StreamAssembler::Add(absl::string_view chunk) {
  if (state_ != State::kSound) return;
  const absl::StatusOr<JsonDocument> document = JsonDocument::Parse(chunk);
  if (!document.ok()) {
    state_ = State::kMalformed;
    return;
  }
  const JsonValue& root = document->root();
  if (root["error"].present() || root["object"].text == "error") {
    state_ = State::kError;
    return;
  }
  pieces_ = 0;
  text_piece_ = nullptr;
  size_t unknown = 0;
  for (const JsonValue& field : root) {
    AddTopField(field);
    unknown += !IsKnownTopField(field.key) && !field.is_blank() ? 1 : 0;
  }
  irregular_ |= std::exchange(unknown_top_fields_, unknown).value_or(unknown) != unknown;
  if (root["usage"].present()) usage_with_choices_ = !root["choices"].empty();

  if (recording_) recording_->Add(root, pieces_ == 1 ? text_piece_ : nullptr);
  if (recording_ && bytes_ + recording_->bytes() > max_bytes_) recording_.reset();
  if (bytes_ > max_bytes_ || (doubtful_ && !recording_)) state_ = State::kTooLarge;
}

void StreamAssembler::AddTopField(const JsonValue& field) {
  if (field.key == "choices") {
    for (const JsonValue& choice : field) AddChoice(choice);
    return;
  }
  if (field.key == "object" || field.key == "obfuscation" || field.key == kStreamNote) return;
  Node& node = Child(fields_, field.key);
  if (!IsKnownTopField(field.key)) {
    irregular_ |= unknown_top_fields_ && node.is_blank() && !field.is_blank();
    JoinLabel(node, field);
  } else if (node.is_blank() || (!field.is_blank() && field.raw != "0")) {
    // Azure's filter chunks carry "" and 0 in place of the id, the model and the time.
    Replace(node, field);
  }
}

void StreamAssembler::AddChoice(const JsonValue& piece) {
  const absl::string_view index = piece["index"].is(JsonType::kNumber) ? piece["index"].raw : "0";
  auto choice =
      std::ranges::find_if(choices_, [&](auto& held) { return held.fields.key == index; });
  if (choice == choices_.end()) {
    if (choices_.size() == kMaxKeyedChildren) {
      state_ = State::kMalformed;
      return;
    }
    bytes_ += sizeof(Choice) + index.size();
    choice = choices_.insert(choice, {.fields = {.key = std::string(index)}});
  }
  for (const JsonValue& field : piece) {
    if (field.key == "delta") {
      AddDelta(*choice, field);
    } else if (field.key == "message") {  // A copy of the deltas so far.
      irregular_ |= !field.is_blank();
    } else if (field.key != "index") {
      Join("choices", choice->fields, field);
    }
  }
}

void StreamAssembler::AddDelta(Choice& choice, const JsonValue& delta) {
  Node& message = Child(choice.fields, "message");
  if (!delta.is(JsonType::kObject)) return;
  const int earlier_stage = choice.stage;
  for (const JsonValue& field : delta) {
    if (field.key == "tool_calls" && field.is(JsonType::kArray)) {
      AddToolCalls(choice, Child(message, field.key), field);
    } else if (field.key == "reasoning_details" && field.is(JsonType::kArray)) {
      AddReasoningDetails(Child(message, field.key), field);
    } else {
      Join("delta", message, field);
      irregular_ |= JoiningOf("delta", field.key) == Joining::kUnknown && !field.is_blank();
    }
    if (field.is_blank() || field.key == "role" || field.key == "annotations") continue;
    const int stage = static_cast<int>(StageOf(field.key));
    irregular_ |= stage < earlier_stage;
    choice.stage = std::max(choice.stage, stage);
  }
}

void StreamAssembler::AddToolCalls(Choice& choice, Node& calls, const JsonValue& pieces) {
  if (!Become(calls, Node::Kind::kList)) return;
  for (const JsonValue& piece : pieces) {
    const std::optional<int32_t> number = choice.calls.Of(piece);
    if (!number || !piece.is(JsonType::kObject)) {
      state_ = State::kMalformed;
      return;
    }
    const std::string key = absl::StrCat(*number);
    Child(calls, key).kind = Node::Kind::kObject;
    if (calls.children.back().key == key) std::ranges::sort(calls.children, IsSmaller, &Node::key);
    Node& call = Child(calls, key);
    for (const JsonValue& field : piece) {
      if (field.key != "index") Join("tool_calls", call, field);  // Only a stream numbers them.
    }
  }
}

// A piece of text continues the last block if their types and indexes agree. Blocks of other types
// come whole, and may share its index.
void StreamAssembler::AddReasoningDetails(Node& details, const JsonValue& pieces) {
  if (!Become(details, Node::Kind::kList)) return;
  for (const JsonValue& piece : pieces) {
    const auto agrees = [&](absl::string_view key) {
      const Node* held = details.children.back().Find(key);
      return piece[key].is_blank() || held == nullptr || held->is_blank() ||
             held->value == piece[key].raw;
    };
    const absl::string_view type = piece["type"].text;
    const bool is_text = type == "reasoning.text" || type == "reasoning.summary";
    doubtful_ |= !is_text && type != "reasoning.encrypted";
    if (!is_text || details.children.empty() ||
        !(agrees("type") && agrees("index") && agrees("id"))) {
      bytes_ += sizeof(Node);
      details.children.push_back({.kind = Node::Kind::kObject});
      ++pieces_;
    }
    for (const JsonValue& field : piece) Join("reasoning_details", details.children.back(), field);
  }
}

void StreamAssembler::Join(absl::string_view place, Node& parent, const JsonValue& value) {
  Node& node = Child(parent, value.key);
  if (value.is_blank()) {
    if (node.kind == Node::Kind::kNull) Replace(node, value);
    return;
  }
  switch (JoiningOf(place, value.key)) {
    case Joining::kUnknown:
      irregular_ |= place != "tool_calls";  // A replay keeps a call's own fields with it.
      JoinUnknown(node, value);
      break;
    case Joining::kName:
      if (!value.is(JsonType::kString) || node.value != value.escaped()) {
        JoinText(node, value);
        ++pieces_;  // Its pieces stay apart, or a repeat could not be told.
      }
      break;
    case Joining::kText:
      JoinText(node, value);
      break;
    case Joining::kLabel:
      JoinLabel(node, value);
      break;
    case Joining::kItems:
      JoinItems(node, value);
      break;
    case Joining::kObject:
      doubtful_ |= !value.is(JsonType::kObject);
      if (!Become(node, Node::Kind::kObject)) return;
      for (const JsonValue& member : value) Join(value.key, node, member);
  }
}

void StreamAssembler::JoinText(Node& node, const JsonValue& value) {
  ++pieces_;
  if (value.is(JsonType::kObject)) {  // Some servers give a call's arguments so.
    JoinLabel(node, value);
    return;
  }
  if (!Become(node, Node::Kind::kText)) return;
  const size_t before = node.value.size();
  if (value.is(JsonType::kString)) {
    absl::StrAppend(&node.value, value.escaped());
    text_piece_ = &value;
  } else {  // A list of parts. Its text is gathered only for the cache to read.
    doubtful_ = true;
    for (const JsonValue& part : value) absl::StrAppend(&node.value, part["text"].escaped());
  }
  bytes_ += node.value.size() - before;
}

void StreamAssembler::JoinLabel(Node& node, const JsonValue& value) {
  if (node.is_blank()) Replace(node, value);
  if (value.is_blank() || node.value == value.raw) return;
  doubtful_ = true;
  // A "stop" that follows a "length" must not make a cut answer look whole, nor the reverse.
  if (node.key == "finish_reason" &&
      !(IsReason(node.value) && EndedNaturally(node.value.substr(1, node.value.size() - 2)) &&
        EndedNaturally(value.text))) {
    state_ = State::kMalformed;
  }
}

void StreamAssembler::JoinItems(Node& node, const JsonValue& value) {
  ++pieces_;
  if (node.is_blank()) {
    Replace(node, value);
  } else if (value.is(JsonType::kArray) && absl::StartsWith(node.value, "[") &&
             node.kind == Node::Kind::kRaw) {
    node.value.back() = ',';
    absl::StrAppend(&node.value, value.raw.substr(1));
    bytes_ += value.raw.size();
  } else {
    doubtful_ = true;
  }
}

void StreamAssembler::JoinUnknown(Node& node, const JsonValue& value) {
  if (!value.is(JsonType::kString) && !value.is(JsonType::kArray)) {
    JoinLabel(node, value);
  } else if (node.is_blank() ||
             (node.kind == Node::Kind::kRaw && CanOnlyContinue(node.value, value))) {
    JoinItems(node, value);
  } else {
    doubtful_ = true;
    ++pieces_;
  }
}

StreamAssembler::Node& StreamAssembler::Child(Node& parent, absl::string_view key) {
  for (Node& child : parent.children) {
    if (child.key == key) return child;
  }
  if (parent.children.size() >= kMaxKeyedChildren) {
    state_ = State::kMalformed;
    return parent.children.back();
  }
  bytes_ += sizeof(Node) + key.size();
  return parent.children.emplace_back(Node{.key = std::string(key)});
}

bool StreamAssembler::Become(Node& node, Node::Kind kind) {
  if (node.is_blank()) {
    bytes_ -= node.value.size();
    node.value.clear();
    node.kind = kind;
  }
  doubtful_ |= node.kind != kind;
  return node.kind == kind;
}

void StreamAssembler::Replace(Node& node, const JsonValue& value) {
  if (!value.present()) return;
  // An empty list or object may have spaces inside.
  const bool hollow = value.is_blank() && !value.is(JsonType::kString);
  const absl::string_view json = !hollow ? value.raw : value.is(JsonType::kArray) ? "[]" : "{}";
  bytes_ = bytes_ - node.value.size() + json.size();
  node.kind = Node::Kind::kRaw;
  node.value.assign(json.data(), json.size());
}

bool StreamAssembler::finished() const {
  return started() && std::ranges::all_of(choices_, [](const Choice& choice) {
           const Node* reason = choice.fields.Find("finish_reason");
           return reason != nullptr && IsReason(reason->value);
         });
}

std::string StreamAssembler::Json() const {
  std::vector<const Node*> choices;
  choices.reserve(choices_.size());
  for (const Choice& choice : choices_) choices.push_back(&choice.fields);
  std::ranges::sort(choices, IsSmaller, &Node::key);

  std::string out;
  JsonObjectWriter object(out);
  WriteNote(object);
  object.Text("object", "chat.completion");
  for (const Node& field : fields_.children) field.Write(object.Key(field.key));
  object.Key("choices") += '[';
  for (const Node* choice : choices) {
    if (choice != choices.front()) out += ',';
    WriteChoice(*choice, out);
  }
  out += ']';
  object.Close();
  return out;
}

void StreamAssembler::WriteNote(JsonObjectWriter& completion) const {
  const bool needs_chunks = doubtful_ || irregular_;
  if (!needs_chunks && !usage_with_choices_) return;
  JsonObjectWriter note(completion.Key(kStreamNote));
  if (!needs_chunks) {
    note.Raw("usage_with_choices", "true");
  } else if (recording_) {
    if (doubtful_) note.Text("only", "stream");
    note.Raw("chunks", recording_->Json());
  } else {
    note.Text("only", "plain");
  }
  note.Close();
}

void StreamAssembler::WriteChoice(const Node& choice, std::string& out) {
  JsonObjectWriter object(out);
  object.Raw("index", choice.key);
  for (const Node& field : choice.children) {
    if (field.key != "message") {
      field.Write(object.Key(field.key));
      continue;
    }
    JsonObjectWriter message(object.Key(field.key));
    message.Text("role", "assistant");
    if (field.Find("content") == nullptr) message.Raw("content", "null");
    for (const Node& member : field.children) {
      if (member.key != "role") member.Write(message.Key(member.key));
    }
    message.Close();
  }
  object.Close();
}

const StreamAssembler::Node* StreamAssembler::Node::Find(absl::string_view name) const {
  for (const Node& child : children) {
    if (child.key == name) return &child;
  }
  return nullptr;
}

bool StreamAssembler::Node::is_blank() const {
  return kind == Kind::kNull ||
         (kind == Kind::kRaw && (value == R"("")" || value == "[]" || value == "{}"));
}

void StreamAssembler::Node::Write(std::string& out) const {
  switch (kind) {
    case Kind::kNull:
      out += "null";
      break;
    case Kind::kRaw:
      out += value;
      break;
    case Kind::kText:
      absl::StrAppend(&out, "\"", value, "\"");
      break;
    case Kind::kList:
      out += '[';
      for (const Node& item : children) {
        if (&item != &children.front()) out += ',';
        item.Write(out);
      }
      out += ']';
      break;
    case Kind::kObject: {
      JsonObjectWriter object(out);
      for (const Node& member : children) member.Write(object.Key(member.key));
      object.Close();
    }
  }
}

}  // namespace reprise::server::chat
