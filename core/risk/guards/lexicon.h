// What the guards know about particular words. All are given in lower case.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "core/risk/guards/words.h"

namespace reprise {

// Its kind, and the stem that it shares with its inflections and its plain synonyms.
Lexeme LookUp(absl::string_view word);

// Snowball's English stem.
std::string Stem(absl::string_view word);

// The words that a contraction or a possessive stands for; empty for any other word.
std::vector<std::string> Expand(absl::string_view word);

// A run of words that says no more than `meaning`, which may be nothing.
struct Phrase {
  std::vector<std::vector<std::string>> choices;  // For each place in the run.
  std::string meaning;
  bool opens_clause = false;  // It counts only before any other word of its clause.
};
// The longest first.
std::span<const Phrase> PhrasesStartingWith(absl::string_view word);

// Whether the word asks for work on the very words that follow it, as "translate" does.
bool TakesTextVerbatim(absl::string_view word);

// The stems of words that mean the opposite of a stem.
std::span<const std::string> OppositesOf(absl::string_view stem);
// Whether two stems differ only by prefixes such as un-, or im- and ex-.
bool OpposedByPrefix(absl::string_view a, absl::string_view b);

}  // namespace reprise
