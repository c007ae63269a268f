#include "core/risk/guards/details.h"

#include <algorithm>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"

namespace reprise {
namespace {

constexpr size_t kShortestTellingWord = 4;

bool IsTelling(const TextWord& word) { return word.bare.size() >= kShortestTellingWord; }
bool EndsClause(const TextWord& word) { return word.bare.end() != word.whole.end(); }

}  // namespace

// Answers are long, so this looks only where the word begins.
Mention MentionIn(absl::string_view answer, absl::string_view word) {
  constexpr size_t kLongestWord = 64;
  const absl::string_view start = word.substr(0, 3);
  const Stem stem = StemOf(word);
  Mention mention = Mention::kNone;
  for (size_t at = 0; at < answer.size(); ++at) {
    if (absl::ascii_tolower(answer[at]) != absl::ascii_tolower(start.front()) ||
        (at > 0 && absl::ascii_isalnum(answer[at - 1])) ||
        !absl::StartsWithIgnoreCase(answer.substr(at), start)) {
      continue;
    }
    const std::vector<TextWord> found = SplitWords(answer.substr(at, kLongestWord));
    if (found.empty() || StemOf(found.front().bare) != stem) continue;
    const size_t before = answer.substr(0, at).find_last_not_of(" *_");
    const bool mid_sentence =
        before != answer.npos && (absl::ascii_isalpha(answer[before]) || answer[before] == ',');
    if (mid_sentence && absl::ascii_isupper(answer[at]) && start.size() > 1 && start[1] != '\'') {
      return Mention::kAsName;
    }
    mention = Mention::kAsWord;
  }
  return mention;
}

std::vector<bool> WordsOfAsides(std::span<const TextWord> words, const StemSet& other) {
  const size_t count = words.size();
  std::vector<bool> marks;
  while (!words.empty()) {
    const size_t inner = std::ranges::find_if(words, EndsClause) - words.begin();
    const std::span<const TextWord> clause = words.first(std::min(inner + 1, words.size()));
    const bool aside =
        clause.size() < count &&
        std::ranges::none_of(
            clause,
            [&](const TextWord& word) { return IsTelling(word) && other.Has(StemOf(word.bare)); });
    for (const TextWord& word : clause) marks.push_back(aside && IsTelling(word));
    words = words.subspan(clause.size());
  }
  return marks;
}

}  // namespace reprise
