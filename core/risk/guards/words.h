// Reads a text as the guards and the judge see it: words with their stems and their parts to play.
// The word lists are English. In other languages nearly every word counts as content, which makes
// the guards stricter.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"

namespace reprise {

struct Lexeme {
  enum class Kind : uint8_t {
    // These say what is asked.
    kContent,
    kNegation,
    kNumber,
    kSymbol,      // An operator, a currency sign or an emoji.
    kIdentifier,  // Code, a flag, a path or an address. Its case counts.
    kQuoted,      // A whole quotation, letter for letter.
    // These small words matter where two prompts have different ones of a kind.
    kQuestion,
    kRelation,
    kJoiner,
    kPerson,
    kTense,
    kModal,
    kFiller,  // Articles and the like.
    kCourtesy,
  };

  std::string stem;  // Words that count as the same have the same stem.
  Kind kind = Kind::kContent;
  std::string spelling;       // Of a name with a capital; else empty.
  bool name = false;          // It picks out one thing among like ones: Lisbon, monday, last.
  bool opens_clause = false;  // It comes first, or after punctuation.

  bool substantive() const { return kind <= Kind::kQuoted; }
  bool literal() const { return kind >= Kind::kNumber && kind <= Kind::kQuoted; }
};

// Any bytes will do. Time is linear in their number.
std::vector<Lexeme> ReadPrompt(absl::string_view text);
// The same, except that quotations are read as ordinary words.
std::vector<Lexeme> ReadAnswer(absl::string_view text);

}  // namespace reprise
