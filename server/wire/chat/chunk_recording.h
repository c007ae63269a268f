#pragma once

#include <cstddef>
#include <string>

#include "absl/strings/string_view.h"
#include "server/wire/json.h"

namespace reprise::server::chat {

// Whether `field` is one that every chunk repeats from its completion, such as `model`.
bool IsEnvelope(absl::string_view field);

// The chunks of a stream as they came, but without their envelopes, and with each run of chunks
// that differ only in a piece of text merged into one.
class ChunkRecording {
 public:
  // `text`, unless null, is the string in `chunk` that is all it adds to the answer.
  void Add(const JsonValue& chunk, const JsonValue* text);

  size_t bytes() const { return earlier_.size() + before_.size() + text_.size() + after_.size(); }
  // An array of the chunks.
  std::string Json() const;

 private:
  std::string earlier_;  // All chunks but the last, each followed by a comma.
  // The last chunk, in three parts around the inside of its text. If it has none, all is `before_`.
  std::string before_;
  std::string text_;
  std::string after_;
};

}  // namespace reprise::server::chat
