#include "server/wire/chat/stream_assembler.h"

#include <algorithm>
#include <utility>

namespace reprise::server::chat {
namespace {

// Children are found by a scan, which this bounds.
constexpr size_t kMaxKeyedChildren = 1024;

// Fields that say what a thing is. Some servers repeat them in every chunk.
bool IsLabel(absl::string_view key) {
  return key == "role" || key == "id" || key == "type" || key == "format";
}

// Azure's filter chunks carry these in place of the id, the model and the time.
bool IsPlaceholder(const JsonValue& value) {
  return !value.present() || value.raw == R"("")" || value.raw == "0";
}

// Whether `json` is a string with something between its quotes.
bool IsReason(absl::string_view json) { return json.size() > 2 && json.front() == '"'; }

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
  for (const JsonValue& field : root) {
    if (field.key == "choices") {
      for (const JsonValue& choice : field) AddChoice(choice);
    } else if (field.key != "object" && field.key != "obfuscation") {
      Replace(Child(fields_, field.key), field);
    }
  }
  if (bytes_ > max_bytes_) state_ = State::kTooLarge;
}

void StreamAssembler::AddChoice(const JsonValue& choice) {
  const JsonValue& index = choice["index"];
  Node& node = Child(choices_, index.is(JsonType::kNumber) ? index.raw : "0");
  for (const JsonValue& field : choice) {
    if (field.key == "delta") {
      Join(Child(node, "message"), field);
    } else if (field.key == "logprobs") {
      Join(Child(node, field.key), field);
    } else if (field.key != "index" && field.key != "message") {
      Node& held = Child(node, field.key);
      // A "stop" that follows a "length" must not make a cut answer look whole.
      const bool ends_twice = field.key == "finish_reason" && IsReason(held.value) &&
                              IsReason(field.raw) && held.value != field.raw;
      if (ends_twice) state_ = State::kMalformed;
      Replace(held, field);
    }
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
  if (node.kind == Node::Kind::kNull) node.kind = kind;
  if (node.kind != kind) state_ = State::kMalformed;
  return node.kind == kind;
}

void StreamAssembler::Replace(Node& node, const JsonValue& value) {
  if (!value.present() || (node.kind != Node::Kind::kNull && IsPlaceholder(value))) return;
  if (!Become(node, Node::Kind::kRaw)) return;
  bytes_ = bytes_ - node.value.size() + value.raw.size();
  node.value.assign(value.raw.data(), value.raw.size());
}

void StreamAssembler::Join(Node& node, const JsonValue& value) {
  if (value.is(JsonType::kString)) {
    if (Become(node, Node::Kind::kText)) JoinText(node, value.text);
  } else if (value.is(JsonType::kArray)) {
    if (Become(node, Node::Kind::kList)) JoinList(node, value);
  } else if (value.is(JsonType::kObject)) {
    if (!Become(node, Node::Kind::kObject)) return;
    for (const JsonValue& member : value) Join(Child(node, member.key), member);
  } else {
    Replace(node, value);
  }
}

void StreamAssembler::JoinText(Node& node, absl::string_view text) {
  if (text.empty() || ((IsLabel(node.key) || node.key == "name") && node.value == text)) return;
  // Two tool calls under one index, say. Joining them would make up a third.
  if (IsLabel(node.key) && !node.value.empty()) state_ = State::kMalformed;
  bytes_ += text.size();
  node.value.append(text.data(), text.size());
}

void StreamAssembler::JoinList(Node& node, const JsonValue& items) {
  for (const JsonValue& item : items) {
    const JsonValue& index = item["index"];
    if (!index.is(JsonType::kNumber)) {
      bytes_ += sizeof(Node) + item.raw.size();
      node.children.push_back({.kind = Node::Kind::kRaw, .value = std::string(item.raw)});
      continue;
    }
    Node& merged = Child(node, index.raw);
    Join(merged, item);
    if (node.key == "tool_calls") {  // Only a stream numbers these.
      bytes_ -= std::erase_if(merged.children, [](const Node& n) { return n.key == "index"; }) *
                (sizeof(Node) + index.key.size() + index.raw.size());
    }
  }
}

bool StreamAssembler::finished() const {
  return started() && std::ranges::all_of(choices_.children, [](const Node& choice) {
           const Node* reason = choice.Find("finish_reason");
           return reason != nullptr && IsReason(reason->value);
         });
}

std::string StreamAssembler::Json() const {
  std::vector<const Node*> choices;
  choices.reserve(choices_.children.size());
  for (const Node& choice : choices_.children) choices.push_back(&choice);
  std::ranges::sort(choices, [](const Node* a, const Node* b) {
    return a->key.size() != b->key.size() ? a->key.size() < b->key.size() : a->key < b->key;
  });

  std::string out;
  JsonObjectWriter object(out);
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

void StreamAssembler::Node::Write(std::string& out) const {
  switch (kind) {
    case Kind::kNull:
      out += "null";
      break;
    case Kind::kRaw:
      out += value;
      break;
    case Kind::kText:
      AppendJsonString(out, value);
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
