#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "server/wire/json.h"
#include "server/wire/stream.h"

namespace reprise::server::chat {

// Joins the chunks of a chat stream into the completion that a plain request would have got.
// Inside a delta, fields that we do not know are joined as OpenAI's clients join them: strings
// and lists grow, and list items with an `index` merge. Elsewhere the last value stands.
class StreamAssembler {
 public:
  using State = StreamState;

  explicit StreamAssembler(size_t max_bytes) : max_bytes_(max_bytes) {}

  // Takes the data of one event, other than [DONE]. Does nothing once the state is not kSound.
  void Add(absl::string_view chunk);

  State state() const { return state_; }
  bool started() const { return !choices_.children.empty(); }
  // Whether each choice that began has a finish_reason.
  bool finished() const;

  // The completion so far.
  std::string Json() const;

 private:
  struct Node {
    enum class Kind : uint8_t { kNull, kRaw, kText, kList, kObject };

    Kind kind = Kind::kNull;
    std::string key;    // Its name in an object, or its `index` in a list.
    std::string value;  // JSON for kRaw; unescaped for kText.
    std::vector<Node> children;

    const Node* Find(absl::string_view name) const;
    void Write(std::string& out) const;
  };

  void AddChoice(const JsonValue& choice);
  Node& Child(Node& parent, absl::string_view key);
  bool Become(Node& node, Node::Kind kind);
  void Replace(Node& node, const JsonValue& value);
  void Join(Node& node, const JsonValue& value);
  void JoinText(Node& node, absl::string_view text);
  void JoinList(Node& node, const JsonValue& items);
  static void WriteChoice(const Node& choice, std::string& out);

  const size_t max_bytes_;
  size_t bytes_ = 0;
  State state_ = State::kSound;
  Node fields_;  // Of the top level, but for `choices`.
  Node choices_;
};

}  // namespace reprise::server::chat
