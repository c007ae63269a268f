#pragma once

#include <cstddef>

#include "absl/strings/string_view.h"
#include "core/embed/word_splitter.h"

namespace reprise {

// Weighs the letters that reach the model as parts of words against those that reach it blurred:
// spelled out, or without the accents that tell one word from another.
class Legibility {
 public:
  // Whether a word of this length is cut into pieces that are mostly single letters.
  static bool IsSpelledOut(size_t length, size_t pieces) {
    constexpr size_t kFewestSpellingPieces = 3;
    return pieces >= kFewestSpellingPieces && length < 2 * pieces;
  }

  void Add(absl::string_view word, bool blurred) {
    while (!word.empty()) {
      const char32_t character = TakeCharacter(word);
      (blurred ? blurred_ : clear_) += IsLetter(character) ? 1 : 0;
      has_digit_ |= character >= '0' && character <= '9';
    }
  }

  bool IsEnough() const { return clear_ >= blurred_ && (clear_ > 0 || has_digit_); }

 private:
  size_t clear_ = 0;
  size_t blurred_ = 0;
  bool has_digit_ = false;
};

}  // namespace reprise
