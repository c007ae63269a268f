#include "core/risk/guards/language.h"

// clang-format off: CLD2's headers use FILE without including it.
#include <cstdio>
// clang-format on

#include <cld2/internal/getonescriptspan.h>
#include <cld2/public/compact_lang_det.h>
#include <cld2/public/encodings.h>

#include <algorithm>
#include <array>
#include <bitset>
#include <cstddef>
#include <string>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "core/embed/word_splitter.h"

namespace reprise {
namespace {

// Prompts that share more of their words than this are in one language, unless each has enough
// other words to judge by.
constexpr double kMostSharedAcrossLanguages = 0.67;
constexpr ptrdiff_t kEnoughWords = 3;
// Those that share no more than this get no benefit of the doubt.
constexpr double kFewShared = 0.34;

// CLD2 counts these two as Han, so they get the numbers after its own.
constexpr size_t kKana = CLD2::NUM_ULSCRIPTS;
constexpr size_t kHangul = kKana + 1;

// Takes the first character of `word`, which is valid UTF-8. All but letters have the common
// script.
size_t TakeScript(absl::string_view& word) {
  const char* const start = word.data();
  const char32_t c = TakeCharacter(word);
  if (!IsLetter(c)) return CLD2::ULScript_Common;
  if (c >= 0x3040 && c <= 0x30FF) return kKana;
  if (c >= 0xAC00 && c <= 0xD7A3) return kHangul;
  return CLD2::GetUTF8LetterScriptNum(start);
}

bool HasManyLanguages(size_t script) {
  return script < kKana &&
         CLD2::ULScriptRecognitionType(static_cast<CLD2::ULScript>(script)) == CLD2::RTypeMany;
}

struct Writing {
  explicit Writing(absl::string_view text) {
    constexpr size_t kBytesOfLoneLetter = 2;  // π or Ж is a symbol in any language.
    WordSplitter splitter(text, {.strip_accents = false});
    for (Word word; splitter.Next(word);) {
      absl::string_view rest = word.text;
      const size_t script = TakeScript(rest);
      if (script == CLD2::ULScript_Common || !words.insert(word.text).second) continue;
      if (HasManyLanguages(script)) telling_words.push_back(word.text);
      if (rest.empty() && word.text.size() <= kBytesOfLoneLetter) continue;
      scripts.set(script);
      while (!rest.empty()) scripts.set(TakeScript(rest));
    }
    // Names and terms in Latin letters turn up in every language.
    scripts.reset(CLD2::ULScript_Common)
        .reset(CLD2::ULScript_Inherited)
        .reset(CLD2::ULScript_Latin);
  }

  // Names are the same in a translation, and would only mislead the detector.
  std::string TellingWordsNotIn(const Writing& other) const {
    std::string text;
    for (const std::string& word : telling_words) {
      if (!other.words.contains(word)) absl::StrAppend(&text, word, " ");
    }
    return text;
  }

  std::bitset<kHangul + 1> scripts;
  absl::flat_hash_set<std::string> words;
  std::vector<std::string> telling_words;  // Those whose script does not settle the language.
};

// Unknown if `text` is not UTF-8. CLD2 may read a byte past the end, so this takes a string.
CLD2::Language Detect(const std::string& text, int flags,
                      CLD2::Language expected = CLD2::UNKNOWN_LANGUAGE) {
  const CLD2::CLDHints hints{nullptr, nullptr, CLD2::UNKNOWN_ENCODING, expected};
  std::array<CLD2::Language, 3> languages{};
  std::array<int, 3> percents{};
  std::array<double, 3> scores{};
  int letters = 0;
  int valid = 0;
  bool reliable = false;
  const int size = static_cast<int>(text.size());
  CLD2::ExtDetectLanguageSummaryCheckUTF8(text.c_str(), size, /*is_plain_text=*/true, &hints, flags,
                                          languages.data(), percents.data(), scores.data(), nullptr,
                                          &letters, &reliable, &valid);
  return valid == size ? languages[0] : CLD2::UNKNOWN_LANGUAGE;
}

}  // namespace

bool LanguagesDiffer(absl::string_view a, absl::string_view b) {
  const Writing one(a);
  const Writing other(b);
  if (one.scripts != other.scripts) return true;

  const auto shared = static_cast<double>(std::ranges::count_if(
      one.words, [&](const std::string& word) { return other.words.contains(word); }));
  const auto fewest = static_cast<double>(std::min(one.words.size(), other.words.size()));
  const std::string only_a = one.TellingWordsNotIn(other);
  const std::string only_b = other.TellingWordsNotIn(one);
  const ptrdiff_t telling =
      std::min(std::ranges::count(only_a, ' '), std::ranges::count(only_b, ' '));
  if (telling < (shared > kMostSharedAcrossLanguages * fewest ? kEnoughWords : 1)) return false;

  const auto differ = [&](CLD2::Language expected) {
    return Detect(only_a, CLD2::kCLDFlagBestEffort, expected) !=
           Detect(only_b, CLD2::kCLDFlagBestEffort, expected);
  };
  if (!differ(CLD2::UNKNOWN_LANGUAGE)) return false;
  if (shared <= kFewShared * fewest) return true;
  // A few words are easily misjudged, so ask again, expecting the language of the two together.
  const auto [first, second] = std::minmax(a, b);
  return differ(Detect(absl::StrCat(first, " ", second), CLD2::kCLDFlagBestEffort));
}

bool IsForeign(absl::string_view text) {
  constexpr size_t kEnoughBytes = 200;
  absl::string_view rest = text;
  while (!rest.empty() && text.size() - rest.size() < kEnoughBytes) TakeCharacter(rest);
  const CLD2::Language language = Detect(std::string(text.substr(0, text.size() - rest.size())), 0);
  return language != CLD2::ENGLISH && language != CLD2::UNKNOWN_LANGUAGE;
}

}  // namespace reprise
