#include "core/risk/guards/guards.h"

#include <algorithm>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/strip.h"
#include "core/embed/word_splitter.h"
#include "core/risk/guards/code.h"
#include "core/risk/guards/language.h"
#include "core/risk/guards/word_order.h"

namespace reprise {
namespace {

// The text's words without punctuation, as the model's tokenizer would normalise them.
std::vector<std::string> Letters(absl::string_view text, Normalisation rules) {
  std::vector<std::string> words;
  WordSplitter splitter(text, rules);
  for (Word word; splitter.Next(word);) {
    absl::string_view rest = word.text;
    const char32_t first = TakeCharacter(rest);
    if (IsLetter(first) || (first >= '0' && first <= '9')) words.push_back(word.text);
  }
  return words;
}

// Whether the writer uses capitals and small letters, so that the case of a word is meant.
bool MindsCase(const Wording& wording) {
  return absl::ascii_isupper(wording.text.front()) &&
         std::ranges::any_of(wording.text, absl::ascii_islower);
}

// For two prompts whose words the model cannot tell apart at all.
std::optional<Guard> GuardOfUnseenDifference(const Wording& a, const Wording& b) {
  if ((!a.code.empty() || !b.code.empty()) && !SameButForLastMark(a.text, b.text)) {
    return Guard::kCode;
  }
  const Normalisation rules{.lower_case = !MindsCase(a) || !MindsCase(b), .strip_accents = false};
  return Letters(a.text, rules) != Letters(b.text, rules) ? std::optional(Guard::kName)
                                                          : std::nullopt;
}

bool HasIdentifiersOf(const Wording& one, const Wording& other) {
  return std::ranges::all_of(other.literals.identifiers, [&](absl::string_view identifier) {
    // JavaScript is javascript, but -R is not -r.
    const bool any_case = absl::ascii_isalpha(identifier.front()) &&
                          identifier.find_first_of("_/\\") == identifier.npos;
    return std::ranges::any_of(one.words, [&](const TextWord& word) {
      const absl::string_view name = WithoutPossessive(word.bare);
      return any_case ? absl::EqualsIgnoreCase(name, identifier) : name == identifier;
    });
  });
}

bool HasQuotationsOf(const Wording& one, const Wording& other) {
  return std::ranges::all_of(other.literals.quotations, [&](absl::string_view quotation) {
    const auto holds = [&](absl::string_view text) { return absl::StrContains(text, quotation); };
    // A quotation may lose its marks, but not become part of a longer one.
    return std::ranges::any_of(one.literals.quotations, holds)
               ? std::ranges::count(one.literals.quotations, quotation) > 0
               : holds(one.text);
  });
}

// Whether two short words are other units: 5 mg and 5 kg, or 5 Mb and 5 MB, but not 5 gb and 5 GB.
bool AreOtherUnits(absl::string_view a, absl::string_view b) {
  constexpr size_t kLongestUnit = 4;
  if (a.empty() || b.empty() || std::max(a.size(), b.size()) > kLongestUnit) return false;
  if (!absl::EqualsIgnoreCase(a, b)) return StemOf(a) != StemOf(b);
  const auto differs = std::ranges::mismatch(a, b).in1;
  return differs != a.end() && a.size() <= 2 && (a.size() == 1 || a[0] == b[0] || a[1] == b[1]);
}

// Case tells short units apart, and longer ones may be plural.
bool SameUnit(absl::string_view a, absl::string_view b) {
  return a == b || (std::min(a.size(), b.size()) > 2 &&
                    absl::StripSuffix(a, "s") == absl::StripSuffix(b, "s"));
}

// A number is labelled if both prompts put the same word after it, and after no other number.
std::vector<Number> Unlabelled(const std::vector<Number>& own, const std::vector<Number>& others) {
  const auto labels_it_alone = [](const Number& number, const std::vector<Number>& numbers) {
    const auto has_unit = [&](const Number& each) { return SameUnit(each.unit, number.unit); };
    return std::ranges::count_if(numbers, has_unit) == 1 &&
           std::ranges::find_if(numbers, has_unit)->value == number.value;
  };
  std::vector<Number> unlabelled = own;
  std::erase_if(unlabelled, [&](const Number& number) {
    return !number.unit.empty() && labels_it_alone(number, own) && labels_it_alone(number, others);
  });
  return unlabelled;
}

// Only labelled numbers may change places.
bool NumbersDiffer(const Wording& a, const Wording& b) {
  const std::vector<Number> x = Unlabelled(a.literals.numbers, b.literals.numbers);
  const std::vector<Number> y = Unlabelled(b.literals.numbers, a.literals.numbers);
  if (!std::ranges::equal(x, y, {}, &Number::value, &Number::value)) return true;
  // The word after a number is no unit if the other prompt has it elsewhere.
  const auto lacks = [](const Wording& wording, absl::string_view unit) {
    return std::ranges::count(wording.words, unit, &TextWord::bare) == 0;
  };
  return !std::ranges::equal(x, y, [&](const Number& one, const Number& other) {
    return !AreOtherUnits(one.unit, other.unit) || !lacks(b, one.unit) || !lacks(a, other.unit);
  });
}

}  // namespace

absl::string_view RefusalBy(absl::string_view guard) {
  constexpr std::array<absl::string_view, kGuardNames.size()> kRefusals = {
      "the closest prompt has other code",
      "the closest prompt has other numbers or units",
      "the closest prompt has other symbols",
      "the closest prompt has other identifiers",
      "the closest prompt quotes other text",
      "the closest prompt spells a word with other capitals or accents",
      "the closest prompt has two words the other way round",
      "the closest prompt is in another language",
      "the closest answer repeats something that only its own caller said",
      "the verifier doubts that the closest prompt asks the same"};
  const size_t index = std::ranges::find(kGuardNames, guard) - kGuardNames.begin();
  return index < kRefusals.size() ? kRefusals[index] : "a guard refuses the closest answer";
}

Wording::Wording(absl::string_view prompt)
    : text(prompt),
      words(SplitWords(prompt)),
      literals(FindLiterals(prompt, words)),
      code(FindCode(prompt, words)) {}

std::optional<Guard> ExactGuard(const Wording& a, const Wording& b) {
  if (a.text == b.text || a.text.empty() || b.text.empty()) return std::nullopt;
  if (NumbersDiffer(a, b)) return Guard::kNumber;
  if (a.code != b.code) return Guard::kCode;
  if (a.literals.symbols != b.literals.symbols) return Guard::kSymbol;
  if (!HasIdentifiersOf(a, b) || !HasIdentifiersOf(b, a)) return Guard::kIdentifier;
  if (!HasQuotationsOf(a, b) || !HasQuotationsOf(b, a)) {
    return Guard::kQuoted;
  }
  if (WordsTradedPlaces(a.words, b.words)) return Guard::kRoles;
  if (Letters(a.text, {}) == Letters(b.text, {})) return GuardOfUnseenDifference(a, b);
  if (LanguagesDiffer(a.text, b.text)) return Guard::kLanguage;
  return std::nullopt;
}

}  // namespace reprise
