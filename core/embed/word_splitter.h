#pragma once

#include <cstddef>
#include <string>

#include "absl/strings/string_view.h"

namespace reprise {

// What BERT does to text before it looks in the vocabulary.
struct Normalisation {
  bool lower_case = true;
  bool strip_accents = true;
  bool split_ideographs = true;  // Each Chinese character is a word.
};

struct Word {
  std::string text;           // Valid UTF-8.
  bool lost_accents = false;  // Marks were stripped from it.
};

// Yields the normalised words and punctuation marks of a text, as BERT's basic tokenizer does.
class WordSplitter {
 public:
  // `text` must outlive the splitter.
  WordSplitter(absl::string_view text, Normalisation rules) : rest_(text), rules_(rules) {}

  // False when there are no more.
  bool Next(Word& word);

  // The bytes after the latest word.
  size_t unread() const { return rest_.size(); }

  // Whether something that may have had a meaning was skipped: bytes that are not UTF-8, U+FFFD or
  // a private-use character.
  bool skipped_content() const { return skipped_content_; }

 private:
  // Appends what `character` normalises to.
  void Append(char32_t character, Word& word) const;
  bool StandsAlone(char32_t character) const;

  absl::string_view rest_;
  Normalisation rules_;
  bool skipped_content_ = false;
};

inline constexpr char32_t kReplacementCharacter = 0xFFFD;

// Removes the first character of `text`, which is not empty, and returns it. A byte that is not
// UTF-8 gives the replacement character.
char32_t TakeCharacter(absl::string_view& text);
// The same, but returns its bytes.
absl::string_view TakeCharacterBytes(absl::string_view& text);

bool IsSpace(char32_t character);
bool IsLetter(char32_t character);
bool IsIdeograph(char32_t character);

}  // namespace reprise
