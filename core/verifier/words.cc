#include "core/verifier/words.h"

#include <algorithm>
#include <array>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/strip.h"
#include "core/base/digest.h"
#include "core/embed/word_splitter.h"

namespace reprise {
namespace {

constexpr std::u32string_view kOpeners = U"\"'`([{*¿¡‘“„«「（";
constexpr std::u32string_view kClosers = U"\"'`)]}*.,;:?!’”»」）。、，？！；：؟،…";
constexpr std::array kEndings = {"ing", "ed", "es", "s", "e"};
constexpr size_t kShortestStem = 3;

// Thai, Lao, kana and Han.
bool IsUnspaced(char32_t c) {
  return (c >= 0x0E00 && c <= 0x0EFF) || (c >= 0x3040 && c <= 0x30FF) || IsIdeograph(c);
}

bool IsOneOf(std::u32string_view set, char32_t c) { return set.find(c) != set.npos; }

absl::string_view Bare(absl::string_view whole) {
  const char* start = nullptr;
  const char* end = nullptr;
  for (absl::string_view rest = whole; !rest.empty();) {
    const char* const here = rest.data();
    const char32_t c = TakeCharacter(rest);
    const bool plain = c < 0x80 && absl::ascii_isalnum(c);
    if (start == nullptr && (plain || !IsOneOf(kOpeners, c))) start = here;
    if (start != nullptr && (plain || !IsOneOf(kClosers, c))) end = rest.data();
  }
  return end != nullptr ? absl::string_view(start, end - start) : whole.substr(0, 0);
}

}  // namespace

std::vector<TextWord> SplitWords(absl::string_view text) {
  std::vector<TextWord> words;
  const char* start = text.data();
  const auto end_word = [&](const char* end) {
    const absl::string_view whole(start, end - start);
    if (!whole.empty()) words.push_back({whole, Bare(whole)});
    start = end;
  };
  for (absl::string_view rest = text; !rest.empty();) {
    const char* const here = rest.data();
    const char32_t c = TakeCharacter(rest);
    if (IsSpace(c) || c == U'—') {
      end_word(here);
      start = rest.data();
    } else if (c >= 0x80 && IsUnspaced(c)) {
      end_word(here);
      end_word(rest.data());
    }
  }
  end_word(text.data() + text.size());
  return words;
}

Stem StemOf(absl::string_view bare) {
  std::string letters;
  while (!bare.empty()) {
    if (absl::ConsumePrefix(&bare, "'") || absl::ConsumePrefix(&bare, "’")) continue;
    letters.push_back(absl::ascii_tolower(bare.front()));
    bare.remove_prefix(1);
  }
  absl::string_view stem = letters;
  for (const absl::string_view ending : kEndings) {
    if (stem.size() >= kShortestStem + ending.size() && absl::ConsumeSuffix(&stem, ending)) break;
  }
  return static_cast<Stem>(StableHash(stem));
}

StemSet::StemSet(absl::string_view text) {
  for (const TextWord& word : SplitWords(text)) stems_.push_back(StemOf(word.bare));
  std::ranges::sort(stems_);
  stems_.erase(std::ranges::unique(stems_).begin(), stems_.end());
}

bool StemSet::Has(Stem stem) const { return std::ranges::binary_search(stems_, stem); }

}  // namespace reprise
