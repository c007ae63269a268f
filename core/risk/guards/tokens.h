#pragma once

#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "core/risk/guards/words.h"

namespace reprise {

// A piece of text, classed by its characters alone: every ordinary word is kContent.
struct Token {
  std::string text;  // In lower case if it is an ordinary word.
  Lexeme::Kind kind = Lexeme::Kind::kContent;
  bool capitalised = false;
  bool all_capitals = false;
  bool opens_clause = false;
  bool opens_sentence = false;
};

// With `whole_quotations`, what stands between quotation marks is one token.
std::vector<Token> Tokenize(absl::string_view text, bool whole_quotations);

}  // namespace reprise
