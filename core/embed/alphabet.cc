#include "core/embed/alphabet.h"

#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/embed/word_splitter.h"

namespace reprise {
namespace {

// A letter is known once it occurs this often in pieces of several letters. In BERT's English
// vocabulary the rarest of a to z occurs hundreds of times, and no other letter a dozen.
constexpr int kUsesOfKnownLetter = 32;
// Ideographs are always pieces of their own, so they are judged by how many are listed. Reading
// Chinese or Japanese takes a couple of thousand.
constexpr int kIdeographsOfReader = 2000;

// Korean and Japanese write syllables, many of them rare, so each script counts as one letter.
char32_t Fold(char32_t letter) {
  if (letter >= U'가' && letter <= U'힣') return U'가';
  return letter >= U'ぁ' && letter <= U'ヿ' ? U'ぁ' : letter;
}

}  // namespace

Alphabet::Alphabet(std::span<const std::string> vocabulary) {
  absl::flat_hash_map<char32_t, int> uses;
  int ideographs = 0;
  std::vector<char32_t> letters;
  for (absl::string_view piece : vocabulary) {
    letters.clear();
    while (!piece.empty()) {
      if (const char32_t next = TakeCharacter(piece); IsLetter(next)) letters.push_back(Fold(next));
    }
    if (letters.size() == 1) {
      ideographs += IsIdeograph(letters.front()) ? 1 : 0;
      continue;
    }
    for (const char32_t letter : letters) {
      if (++uses[letter] == kUsesOfKnownLetter) letters_.insert(letter);
    }
  }
  reads_ideographs_ = ideographs >= kIdeographsOfReader;
}

bool Alphabet::Reads(absl::string_view word) const {
  int strange = 0;
  while (!word.empty()) {
    const char32_t character = TakeCharacter(word);
    if (letters_.contains(Fold(character)) || !IsLetter(character)) continue;
    if (IsIdeograph(character) ? !reads_ideographs_ : ++strange > 1) return false;
  }
  return true;
}

}  // namespace reprise
