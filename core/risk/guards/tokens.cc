#include "core/risk/guards/tokens.h"

#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <string_view>
#include <utility>

#include "absl/strings/ascii.h"

namespace reprise {
namespace {

using Kind = Lexeme::Kind;
using Chars = std::u32string_view;

// Punctuation that may stand before and after a word without being part of it.
constexpr Chars kOpeners = U"\"'`([{¿¡";
constexpr Chars kClosers = U"\"'`)]}.,;:?!";
constexpr Chars kSentenceEnds = U".:?!\n";
constexpr Chars kQuotationMarks = U"\"'`";
constexpr Chars kBrackets = U"()[]";
constexpr Chars kArithmetic = U"+*^=<>|×÷";
constexpr size_t kLongestUnit = 3;
constexpr size_t kLongestChunk = 80;  // A longer one is not taken apart, which keeps time linear.
constexpr size_t kLongestQuotation = 2000;

bool In(Chars set, char32_t c) { return set.find(c) != Chars::npos; }
utf8proc_category_t Category(char32_t c) {
  if (c >= 'a' && c <= 'z') return UTF8PROC_CATEGORY_LL;  // Most are, and the tables are far away.
  return utf8proc_category(static_cast<int32_t>(c));
}
bool IsDigit(char32_t c) { return Category(c) == UTF8PROC_CATEGORY_ND; }
bool IsUpper(char32_t c) { return Category(c) == UTF8PROC_CATEGORY_LU; }
bool IsLower(char32_t c) { return Category(c) == UTF8PROC_CATEGORY_LL; }
bool IsLetter(char32_t c) {
  return Category(c) >= UTF8PROC_CATEGORY_LU && Category(c) <= UTF8PROC_CATEGORY_ME;
}
bool IsSpace(char32_t c) { return c == ' ' || c == '\n'; }

// Thai, kana and Han are written without spaces, so each character stands for a word.
bool IsUnspaced(char32_t c) {
  return (c >= 0x0E00 && c <= 0x0EFF) || (c >= 0x3040 && c <= 0x9FFF) ||
         (c >= 0x20000 && c <= 0x3FFFF);
}

// Folds the typographic forms of spaces and punctuation into ASCII.
char32_t Plain(char32_t c) {
  constexpr char32_t kFullWidthOffset = U'！' - U'!';
  if (c < 0x80) return c < ' ' && c != '\n' ? ' ' : c;
  if (In(U"‘’´ʼ", c)) return '\'';
  if (In(U"“”„«»「」", c)) return '"';
  if (In(U"‐‑–−", c)) return '-';
  if (In(U"。…", c)) return '.';
  if (c == U'、') return ',';
  if (c == U'؟') return '?';
  if (c >= U'！' && c <= U'～') return c - kFullWidthOffset;
  return c == U'—' || Category(c) == UTF8PROC_CATEGORY_ZS ? ' ' : c;
}

std::u32string Decode(absl::string_view text) {
  std::u32string chars;
  chars.reserve(text.size());
  while (!text.empty()) {
    int32_t c = 0;
    const auto length = utf8proc_iterate(reinterpret_cast<const uint8_t*>(text.data()),
                                         static_cast<utf8proc_ssize_t>(text.size()), &c);
    chars.push_back(length > 0 ? Plain(c) : U'\uFFFD');
    text.remove_prefix(length > 0 ? length : 1);
  }
  return chars;
}

std::string Encode(Chars chars, bool lower) {
  std::string text;
  for (const char32_t original : chars) {
    if (original < 0x80) {
      text.push_back(lower ? absl::ascii_tolower(original) : static_cast<char>(original));
      continue;
    }
    const auto c = static_cast<int32_t>(original);
    std::array<uint8_t, 4> bytes{};
    const auto length = utf8proc_encode_char(lower ? utf8proc_tolower(c) : c, bytes.data());
    text.append(bytes.begin(), bytes.begin() + length);
  }
  return text;
}

// Letters, perhaps joined by apostrophes and hyphens, with no capital after a small letter.
bool IsOrdinaryWord(Chars piece) {
  if (!IsLetter(piece.front()) || !IsLetter(piece.back())) return false;
  for (size_t i = 1; i < piece.size(); ++i) {
    if (!IsLetter(piece[i]) && !In(U"'-", piece[i])) return false;
    if (IsUpper(piece[i]) && IsLower(piece[i - 1])) return false;
  }
  return true;
}

// The length of the number that `piece` starts with: 7, 1,000.5 or 12:30.
size_t NumberLength(Chars piece) {
  size_t length = 0;
  for (size_t i = 0; i < piece.size(); ++i) {
    if (IsDigit(piece[i])) {
      length = i + 1;
    } else if (i != length || !In(U".,:", piece[i])) {
      break;
    }
  }
  return length;
}

// Whether `chunk` is punctuation that the text is about: "what does ? mean", "the type of []".
bool IsSpokenOf(Chars chunk, Chars after) {
  if (!std::ranges::all_of(chunk, [](char32_t c) { return In(kOpeners, c) || In(kClosers, c); })) {
    return false;
  }
  const bool mid_sentence = after.size() > 1 && after[0] == ' ' && IsLower(after[1]);
  const bool bracketed = chunk.size() > 1 && chunk.find_first_of(U"()[]{}") != Chars::npos;
  return bracketed || (mid_sentence && chunk != U",");
}

class Tokenizer {
 public:
  Tokenizer(absl::string_view text, bool whole_quotations)
      : chars_(Decode(text)),
        whole_quotations_(whole_quotations),
        brackets_count_(chars_.find_first_of(kArithmetic) != Chars::npos) {}

  std::vector<Token> Run() && {
    tokens_.reserve(std::ranges::count(chars_, ' ') + 1);
    Chars rest = chars_;
    while (!rest.empty()) rest.remove_prefix(Step(rest));
    return std::move(tokens_);
  }

 private:
  // Reads what `rest` starts with, and returns its length.
  size_t Step(Chars rest) {
    if (IsSpace(rest.front())) {
      Punctuate(rest.substr(0, 1));
      return 1;
    }
    if (IsUnspaced(rest.front())) {
      AddWord(rest.substr(0, 1));
      return 1;
    }
    if (const size_t end = QuotationEnd(rest); end != 0) {
      Chars quoted = rest.substr(1, end - 1);
      if (In(U".,", quoted.back())) quoted.remove_suffix(1);
      Add(Kind::kQuoted, quoted);
      return end + 1;
    }
    const auto length = static_cast<size_t>(
        std::ranges::find_if(rest, [](char32_t c) { return IsSpace(c) || IsUnspaced(c); }) -
        rest.begin());
    const Chars chunk = rest.substr(0, length);
    if (length > kLongestChunk) {
      Add(Kind::kIdentifier, chunk);
    } else if (IsSpokenOf(chunk, rest.substr(length))) {
      Add(Kind::kSymbol, chunk);
    } else {
      AddChunk(chunk);
    }
    return length;
  }

  // Where the quotation that `rest` starts with closes; 0 if there is none.
  size_t QuotationEnd(Chars rest) const {
    if (!whole_quotations_ || !In(kQuotationMarks, rest.front())) return 0;
    for (size_t i = 2; i < std::min(rest.size(), kLongestQuotation); ++i) {
      const bool inside_word = rest[i] == '\'' && i + 1 < rest.size() && IsLetter(rest[i + 1]);
      if (rest[i] == rest.front() && !inside_word) return i;
    }
    return 0;
  }

  // What stands between two spaces.
  void AddChunk(Chars chunk) {
    const size_t start = std::min(chunk.find_first_not_of(kOpeners), chunk.size());
    size_t end = std::max(start, chunk.find_last_not_of(kClosers) + 1);
    const bool factorial = end > start && IsDigit(chunk[end - 1]) && chunk.substr(end, 1) == U"!";
    if (factorial) ++end;
    Punctuate(chunk.substr(0, start));
    for (Chars core = chunk.substr(start, end - start); !core.empty();) {
      core.remove_prefix(AddPiece(core));
    }
    Punctuate(chunk.substr(end));
  }

  // Adds the first token of a chunk's core, and returns its length. "$5" and "3-day" hold two.
  size_t AddPiece(Chars core) {
    if (IsOrdinaryWord(core)) {
      const size_t length = std::min(core.find('-'), core.size());
      AddWord(core.substr(0, length));
      return std::min(core.find_first_not_of('-', length), core.size());
    }
    if (const size_t length = NumberLength(core); length != 0) {
      AddNumber(core.substr(0, length));
      const bool hyphen = length + 1 < core.size() && core[length] == '-';
      return hyphen && IsLetter(core[length + 1]) ? length + 1 : length;
    }
    const bool symbol_first =
        std::ranges::none_of(core, IsLetter) || (!IsLetter(core.front()) && IsDigit(core[1]));
    Add(symbol_first ? Kind::kSymbol : Kind::kIdentifier, symbol_first ? core.substr(0, 1) : core);
    return symbol_first ? 1 : core.size();
  }

  void AddNumber(Chars digits) {
    std::u32string number;
    for (size_t i = 0; i < digits.size(); ++i) {
      const bool groups_thousands =
          digits[i] == ',' && std::min(digits.find_first_of(U".,", i + 1), digits.size()) == i + 4;
      if (!groups_thousands) number.push_back(digits[i]);
    }
    Add(Kind::kNumber, number);
  }

  void AddWord(Chars word) {
    if (word.empty()) return;
    const bool after_number =
        !tokens_.empty() && tokens_.back().kind == Kind::kNumber && !opens_clause_;
    if (after_number && word.size() <= kLongestUnit && IsUpper(word.front())) {
      Add(Kind::kIdentifier, word);  // 5 Mb is not 5 MB.
      return;
    }
    Token& token = Add(Kind::kContent, word);
    token.capitalised = IsUpper(word.front());
    token.all_capitals = token.capitalised && std::ranges::none_of(word, IsLower);
  }

  Token& Add(Kind kind, Chars chars) {
    return tokens_.emplace_back(Token{.text = Encode(chars, kind == Kind::kContent),
                                      .kind = kind,
                                      .opens_clause = std::exchange(opens_clause_, false),
                                      .opens_sentence = std::exchange(opens_sentence_, false)});
  }

  void Punctuate(Chars marks) {
    for (const char32_t& mark : marks) {
      if (brackets_count_ && In(kBrackets, mark)) Add(Kind::kSymbol, Chars(&mark, 1));
      opens_sentence_ |= In(kSentenceEnds, mark);
      opens_clause_ |= opens_sentence_ || In(U",;", mark);
    }
  }

  const std::u32string chars_;
  const bool whole_quotations_;
  const bool brackets_count_;  // They group terms, rather than set off an aside.
  bool opens_clause_ = true;
  bool opens_sentence_ = true;
  std::vector<Token> tokens_;
};

}  // namespace

std::vector<Token> Tokenize(absl::string_view text, bool whole_quotations) {
  return Tokenizer(text, whole_quotations).Run();
}

}  // namespace reprise
