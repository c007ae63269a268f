#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "server/wire/chat/chunk_recording.h"
#include "server/wire/chat/tool_call_numbers.h"
#include "server/wire/json.h"
#include "server/wire/stream.h"

namespace reprise::server::chat {

// Joins the chunks of a chat stream into the completion that a plain request would have got.
//
// Each field that we know has its way of joining. One that we do not know may be a text in pieces,
// a label that is repeated, or a value that is revised, and a wrong guess would be served as the
// model's answer. So where the pieces leave any doubt, the completion is marked for streams only.
// Whenever a stream made from the completion would differ from this one, the chunks are kept too.
class StreamAssembler {
 public:
  using State = StreamState;

  explicit StreamAssembler(size_t max_bytes) : max_bytes_(max_bytes) {}

  // Takes the data of one event, other than [DONE]. Does nothing once the state is not kSound.
  void Add(absl::string_view chunk);

  State state() const { return state_; }
  bool started() const { return !choices_.empty(); }
  // Whether each choice that began has a finish_reason.
  bool finished() const;

  // The completion so far, with a kStreamNote if it needs one.
  std::string Json() const;

 private:
  struct Node {
    enum class Kind : uint8_t { kNull, kRaw, kText, kList, kObject };

    Kind kind = Kind::kNull;
    std::string key;    // Its name in an object, or a tool call's number.
    std::string value;  // JSON for kRaw; for kText, the same without the quotes.
    std::vector<Node> children;

    const Node* Find(absl::string_view name) const;
    bool is_blank() const;
    void Write(std::string& out) const;
  };

  struct Choice {
    Node fields;  // Its key is the choice's index.
    ToolCallNumbers calls;
    int stage = 0;  // Of its latest delta.
  };

  void AddTopField(const JsonValue& field);
  void AddChoice(const JsonValue& piece);
  void AddDelta(Choice& choice, const JsonValue& delta);
  void AddToolCalls(Choice& choice, Node& calls, const JsonValue& pieces);
  void AddReasoningDetails(Node& details, const JsonValue& pieces);

  // `place` is the name of the field that holds `value`.
  void Join(absl::string_view place, Node& parent, const JsonValue& value);
  void JoinText(Node& node, const JsonValue& value);
  void JoinLabel(Node& node, const JsonValue& value);
  void JoinItems(Node& node, const JsonValue& value);
  void JoinUnknown(Node& node, const JsonValue& value);

  Node& Child(Node& parent, absl::string_view key);
  bool Become(Node& node, Node::Kind kind);
  void Replace(Node& node, const JsonValue& value);

  void WriteNote(JsonObjectWriter& completion) const;
  static void WriteChoice(const Node& choice, std::string& out);

  const size_t max_bytes_;
  size_t bytes_ = 0;
  State state_ = State::kSound;
  Node fields_;  // Of the top level, but for `choices`.
  std::vector<Choice> choices_;

  bool doubtful_ = false;                     // The completion holds a guess.
  bool irregular_ = false;                    // A stream made from it would differ from this one.
  bool usage_with_choices_ = false;           // The usage did not have a chunk to itself.
  std::optional<size_t> unknown_top_fields_;  // How many each chunk has had.
  std::optional<ChunkRecording> recording_ = ChunkRecording();  // Until it grows too large.

  // What the chunk in hand adds: how many pieces, and the last of them that is text.
  int pieces_ = 0;
  const JsonValue* text_piece_ = nullptr;
};

}  // namespace reprise::server::chat
