#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "absl/strings/string_view.h"

namespace reprise {

// Turns text into the ids that a model reads. They are those that Hugging Face's tokenizer gives,
// except that the name of a special token, such as "[SEP]", is ordinary text. Thread-safe.
class Tokenizer {
 public:
  struct Tokens {
    std::vector<int32_t> ids;  // From the opening token to the closing one, cut to the window.
    // For each of them, the byte of the text at which its word ends. Words are as WordSplitter has
    // them, whichever the tokenizer, so a punctuation mark is one.
    std::vector<uint32_t> word_ends;
    // Whether they stand for the whole text, in a form that the model can read.
    bool faithful = false;
  };

  virtual ~Tokenizer() = default;

  // Its time depends on the window, not on the text.
  virtual Tokens Tokenize(absl::string_view text) const = 0;

 protected:
  // No more text than this is read for each token of the window, which only padding could reach.
  static constexpr size_t kMostBytesPerToken = 64;
};

}  // namespace reprise
