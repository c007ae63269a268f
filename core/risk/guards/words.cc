#include "core/risk/guards/words.h"

#include <algorithm>
#include <span>
#include <utility>

#include "core/risk/guards/lexicon.h"
#include "core/risk/guards/tokens.h"

namespace reprise {
namespace {

using Kind = Lexeme::Kind;

std::vector<Token> ExpandContractions(std::vector<Token> tokens) {
  std::vector<Token> expanded;
  expanded.reserve(tokens.size());
  for (Token& token : tokens) {
    std::vector<std::string> parts;
    if (token.kind == Kind::kContent) parts = Expand(token.text);
    if (!parts.empty()) token.text = parts.front();
    expanded.push_back(std::move(token));
    if (parts.size() > 1) expanded.push_back({.text = parts[1]});
  }
  return expanded;
}

const Phrase* PhraseAt(std::span<const Token> tokens, bool opens_clause) {
  const auto fits = [](const std::vector<std::string>& choices, const Token& token) {
    return token.kind == Kind::kContent && std::ranges::find(choices, token.text) != choices.end();
  };
  for (const Phrase& phrase : PhrasesStartingWith(tokens.front().text)) {
    if (phrase.choices.size() > tokens.size() || (phrase.opens_clause && !opens_clause)) continue;
    if (std::ranges::equal(phrase.choices, tokens.first(phrase.choices.size()), fits)) {
      return &phrase;
    }
  }
  return nullptr;
}

// Whether what looks like a small word is a name here: vitamin A, the US, in May, a + b, 7 am.
bool IsNameInDisguise(std::span<const Token> tokens, size_t at, bool capitals_count) {
  const Token& token = tokens[at];
  const auto is_symbol = [&](size_t i) {
    return i < tokens.size() && tokens[i].kind == Kind::kSymbol;
  };
  if (token.text.size() == 1 && (is_symbol(at - 1) || is_symbol(at + 1))) return true;
  if (token.text == "am" && at > 0 && tokens[at - 1].kind == Kind::kNumber) return true;
  if (!capitals_count || token.opens_sentence || !token.capitalised) return false;
  if (token.text == "i")
    return at > 0 && tokens[at - 1].capitalised && !tokens[at - 1].opens_clause;
  return token.all_capitals || token.text == "may" || token.text == "will";
}

Lexeme ReadWord(std::span<const Token> tokens, size_t at, bool capitals_count) {
  const Token& token = tokens[at];
  if (token.kind != Kind::kContent) return {.stem = token.text, .kind = token.kind};
  Lexeme word = LookUp(token.text);
  if (word.kind == Kind::kContent) {
    if (!word.name && capitals_count && token.capitalised && !token.opens_sentence) {
      word.name = true;
      if (!token.all_capitals) word.spelling = token.text;
    }
  } else if (!word.substantive() && IsNameInDisguise(tokens, at, capitals_count)) {
    word = {.stem = token.text, .name = true};
  }
  return word;
}

// Every word counts, in the form it has.
Lexeme ReadVerbatim(const Token& token) {
  return {.stem = token.text, .kind = token.kind, .name = token.kind == Kind::kContent};
}

std::vector<Lexeme> Read(std::span<const Token> tokens, bool is_prompt) {
  const bool capitals_count = std::ranges::any_of(tokens, [](const Token& token) {
    return token.kind == Kind::kContent && !token.capitalised;
  });
  std::vector<Lexeme> words;
  words.reserve(tokens.size());
  bool opens_clause = true;  // Nothing but courtesies has come since the punctuation.
  bool verbatim = false;
  for (size_t at = 0; at < tokens.size(); ++at) {
    opens_clause |= tokens[at].opens_clause;
    const Phrase* phrase = verbatim ? nullptr : PhraseAt(tokens.subspan(at), opens_clause);
    if (phrase != nullptr) {
      at += phrase->choices.size() - 1;
      if (phrase->meaning.empty()) continue;
      words.push_back(LookUp(phrase->meaning));
    } else {
      words.push_back(verbatim ? ReadVerbatim(tokens[at]) : ReadWord(tokens, at, capitals_count));
      // A quotation marks off the words to be worked on, and what follows it is ordinary again.
      verbatim = tokens[at].kind != Kind::kQuoted &&
                 (verbatim || (is_prompt && TakesTextVerbatim(tokens[at].text)));
    }
    words.back().opens_clause = opens_clause;
    opens_clause &= words.back().kind == Kind::kCourtesy;
  }
  return words;
}

}  // namespace

std::vector<Lexeme> ReadPrompt(absl::string_view text) {
  const std::vector<Token> tokens = ExpandContractions(Tokenize(text, /*whole_quotations=*/true));
  std::vector<Lexeme> words = Read(tokens, /*is_prompt=*/true);
  if (std::ranges::none_of(words, &Lexeme::substantive)) {
    // In "Hello" or "How are you?" the small words are all there is.
    words.clear();
    for (const Token& token : tokens) words.push_back(ReadVerbatim(token));
  }
  return words;
}

std::vector<Lexeme> ReadAnswer(absl::string_view text) {
  return Read(ExpandContractions(Tokenize(text, /*whole_quotations=*/false)), /*is_prompt=*/false);
}

}  // namespace reprise
