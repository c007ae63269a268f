#include "core/risk/guards/literals.h"

#include <utf8proc.h>

#include <algorithm>
#include <array>
#include <utility>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_split.h"
#include "absl/strings/strip.h"
#include "core/embed/word_splitter.h"

namespace reprise {
namespace {

using Text = absl::string_view;

// "One", "first" and "second" are as often not numbers, so the verifier has those.
constexpr Text kNumberWords =
    "zero=0 two=2 twice=2 three=3 four=4 five=5 six=6 seven=7 eight=8 nine=9 ten=10 eleven=11 "
    "twelve=12 dozen=12 thirteen=13 fourteen=14 fifteen=15 sixteen=16 seventeen=17 eighteen=18 "
    "nineteen=19 twenty=20 thirty=30 forty=40 fifty=50 sixty=60 seventy=70 eighty=80 ninety=90 "
    "hundred=100 thousand=1000 million=1e6 billion=1e9 trillion=1e12 half=0.5 third=3 fourth=4 "
    "fifth=5 sixth=6 seventh=7 eighth=8 ninth=9 tenth=10";

constexpr std::array<std::pair<Text, Text>, 7> kQuotationMarks = {
    {{"\"", "\""}, {"'", "'"}, {"`", "`"}, {"“", "”"}, {"‘", "’"}, {"«", "»"}, {"「", "」"}}};
constexpr size_t kLongestQuotation = 2000;

bool IsOneOf(Text set, char c) { return set.find(c) != Text::npos; }
bool HasLetter(Text word) { return std::ranges::any_of(word, absl::ascii_isalpha); }

// Takes the number that `text` starts with: 7, 1,000.5 or 12:30.
std::string TakeNumber(Text& text) {
  std::string number;
  for (; !text.empty(); text.remove_prefix(1)) {
    const size_t digits = std::min(text.find_first_not_of("0123456789", 1), text.size()) - 1;
    if (!absl::ascii_isdigit(text[0]) && (digits == 0 || !IsOneOf(".,:", text[0]))) break;
    if (text[0] != ',' || digits != 3) number.push_back(text[0]);
  }
  return number;
}

bool IsIdentifier(Text word) {
  if (!HasLetter(word)) return false;
  // Vitamin D, or a middle initial.
  if (word.size() == 1) return absl::ascii_isupper(word[0]) && !IsOneOf("AIU", word[0]);
  // Initials, such as e.g. and U.S., and a number with its unit, are ordinary words.
  if (word.size() <= 5 && word.size() >= 3 && word[1] == '.' && absl::ascii_isalpha(word.back()) &&
      (word.size() == 3 || word[3] == '.')) {
    return false;
  }
  const size_t first_letter = std::ranges::find_if(word, absl::ascii_isalpha) - word.begin();
  if (word.substr(0, first_letter).find_first_of("0123456789") != Text::npos) {
    return word.substr(first_letter).find_first_of("0123456789_@") != Text::npos;
  }
  if (IsOneOf("-/", word[0]) || std::ranges::count(word, '/') > 1) return true;
  if (word.find_first_of("0123456789_.@\\+#%$~") != Text::npos) return true;
  if (word.size() > 1 && word.find_first_not_of("IVX") == Text::npos) return true;  // Henry VIII.
  const auto hump = [](char a, char b) { return absl::ascii_islower(a) && absl::ascii_isupper(b); };
  return std::ranges::adjacent_find(word, hump) != word.end();
}

// `next` is the word after this one, or empty if punctuation parts the two.
void AddNumbers(Text word, Text next, Literals& literals) {
  static const auto& spelled = *new absl::flat_hash_map<Text, Text>([] {
    absl::flat_hash_map<Text, Text> table;
    for (const Text pair : absl::StrSplit(kNumberWords, ' '))
      table.insert(absl::StrSplit(pair, '='));
    return table;
  }());
  // The sign, or the point of ".5".
  std::string value;
  if (word.size() > 1 && IsOneOf("-.", word[0]) && absl::ascii_isdigit(word[1])) {
    value = word[0] == '.' ? "0." : "-";
    word.remove_prefix(1);
  }
  for (; !word.empty(); value.clear()) {
    if (absl::ascii_isdigit(word[0])) {
      value += TakeNumber(word);
    } else {
      const size_t length = std::ranges::find_if_not(word, absl::ascii_isalpha) - word.begin();
      const auto found = spelled.find(absl::AsciiStrToLower(word.substr(0, length)));
      word.remove_prefix(std::max<size_t>(length, 1));
      if (found == spelled.end()) continue;
      value = std::string(found->second);
    }
    Text unit = word.empty() ? next : absl::StripPrefix(absl::StripPrefix(word, "-"), "°");
    const size_t prefix = absl::StartsWith(unit, "µ") || absl::StartsWith(unit, "μ") ? 2 : 0;
    const auto* const end =
        std::find_if_not(unit.begin() + prefix, unit.end(), absl::ascii_isalpha);
    literals.numbers.push_back({value, unit.substr(0, end - unit.begin())});
  }
}

// Whether the mark at `at` is a symbol here, and not the punctuation of a sentence.
bool IsAsciiSymbol(Text text, size_t at) {
  const auto near = [&](size_t i) { return i < text.size() ? text[i] : ' '; };
  const char before = near(at - 1);
  const char after = near(at + 1);
  // A digit or a lone letter, one space away at most.
  const auto is_operand = [&](int step) {
    const size_t i = at + (near(at + step) == ' ' ? 2 * step : step);
    return absl::ascii_isdigit(near(i)) || IsOneOf("()", near(i)) ||
           (absl::ascii_isalpha(near(i)) && !absl::ascii_isalpha(near(i + step)));
  };
  const char mark = text[at];
  if (IsOneOf("-/*", mark)) {
    return (is_operand(-1) && is_operand(1)) || (before == ' ' && absl::ascii_isdigit(after));
  }
  if (IsOneOf("!'\"", mark) && absl::ascii_isdigit(before)) return after != 's';  // 5!, 6' and 6".
  if (IsOneOf("()", mark)) {
    // They group terms if an operator stands close by, and otherwise set off an aside.
    const Text around = text.substr(at - std::min<size_t>(at, 4), 9);
    const bool subtracts = absl::StrContains(around, " - ") || absl::StrContains(around, " / ");
    return before == ':' || subtracts || around.find_first_of("+*^") != Text::npos;
  }
  if (mark == '!') return before == ' ' && absl::ascii_isalpha(after);
  // What does ? mean
  if (IsOneOf("?.;:", mark))
    return before == ' ' && after == ' ' && absl::ascii_islower(near(at + 2));
  return IsOneOf("+^=<>|&%$~", mark);
}

std::u32string FindSymbols(Text text) {
  std::u32string symbols;
  for (Text rest = text; !rest.empty();) {
    const size_t at = text.size() - rest.size();
    if (absl::StartsWith(rest, " percent") && !absl::StartsWith(rest, " percenta")) symbols += U'%';
    const char32_t c = TakeCharacter(rest);
    if (c < 0x80) {
      if (absl::ascii_ispunct(c) && IsAsciiSymbol(text, at)) symbols += c;
      continue;
    }
    // The digits of other scripts, and then every kind of sign.
    const int category = utf8proc_category(static_cast<int32_t>(c));
    if ((category >= UTF8PROC_CATEGORY_ND && category <= UTF8PROC_CATEGORY_NO) ||
        (category >= UTF8PROC_CATEGORY_SM && category <= UTF8PROC_CATEGORY_SO && c != U'´')) {
      symbols += c;
    }
  }
  return symbols;
}

// What is quoted from the start of `text` on; empty if nothing is.
Text QuotationAt(Text text) {
  text = absl::StripPrefix(text.substr(0, kLongestQuotation), "(");
  for (const auto& [opening, closing] : kQuotationMarks) {
    if (!absl::ConsumePrefix(&text, opening)) continue;
    size_t end = text.find(closing, 1);
    const auto inside_word = [&](size_t after) {
      return after < text.size() && absl::ascii_isalpha(text[after]);
    };
    while (end != Text::npos && inside_word(end + closing.size()))
      end = text.find(closing, end + 1);
    if (end == Text::npos) break;
    return text.substr(0, end > 1 && IsOneOf(".,", text[end - 1]) ? end - 1 : end);
  }
  return {};
}

}  // namespace

Text WithoutPossessive(Text word) { return absl::StripSuffix(absl::StripSuffix(word, "'s"), "’s"); }

Literals FindLiterals(Text text, std::span<const TextWord> words) {
  Literals literals{.symbols = FindSymbols(text)};
  const char* quoted_until = text.data();
  for (size_t i = 0; i < words.size(); ++i) {
    const auto& [whole, bare] = words[i];
    if (IsIdentifier(bare)) {
      literals.identifiers.push_back(WithoutPossessive(bare));
    } else {
      const bool runs_on = i + 1 < words.size() && bare.end() == whole.end();
      AddNumbers(bare, runs_on ? words[i + 1].whole : "", literals);
    }
    if (whole.data() < quoted_until) continue;
    const Text quotation = QuotationAt(text.substr(whole.data() - text.data()));
    if (quotation.empty()) continue;
    literals.quotations.push_back(quotation);
    quoted_until = quotation.data() + quotation.size() + 1;
  }
  return literals;
}

}  // namespace reprise
