#include "core/risk/judge/vocabulary.h"

#include <algorithm>
#include <functional>

namespace reprise {
namespace {

constexpr size_t kMostWords = 2000;
constexpr size_t kWordsKept = 1500;
constexpr float kAnswersRemembered = 4000;
constexpr float kNewWordWeight = 0.3F;
constexpr float kNewWordPairs = 2;  // How many pairs that guess is worth.
constexpr float kLeastWeight = 0.002F;

}  // namespace

void AnswerVocabulary::CountAnswer(std::span<const WordId> words) {
  if (counts_.size() >= kMostWords) ForgetRarest();
  if (++answers_ > kAnswersRemembered) {
    answers_ /= 2;
    for (Count& count : counts_) {
      count = {count.id, count.answers / 2, count.paired / 2, count.matched / 2};
    }
  }
  for (const WordId id : words) ++CountOf(id).answers;
}

void AnswerVocabulary::CountNearPair(std::span<const WordId> a, std::span<const WordId> b) {
  for (const WordId id : a) {
    Count& count = CountOf(id);
    ++count.paired;
    if (std::ranges::binary_search(b, id)) ++count.matched;
  }
}

std::vector<float> AnswerVocabulary::Weights(std::span<const WordId> words) const {
  std::vector<float> weights;
  weights.reserve(words.size());
  auto next = counts_.begin();
  for (const WordId id : words) {
    next = std::ranges::lower_bound(next, counts_.end(), id, std::less(), &Count::id);
    const Count count = next != counts_.end() && next->id == id ? *next : Count{};
    const float when_near =
        (count.matched + (kNewWordWeight * kNewWordPairs)) / (count.paired + kNewWordPairs);
    const float by_chance = count.answers / (answers_ + 1);
    weights.push_back(std::max(kLeastWeight, when_near - by_chance));
  }
  return weights;
}

void AnswerVocabulary::Fields(Archive& archive) {
  archive(answers_, counts_);
  archive.Require(answers_ >= 0 && std::ranges::is_sorted(counts_, std::less(), &Count::id) &&
                  std::ranges::all_of(counts_, [](const Count& each) { return each.paired >= 0; }));
}

AnswerVocabulary::Count& AnswerVocabulary::CountOf(WordId id) {
  const auto place = std::ranges::lower_bound(counts_, id, std::less(), &Count::id);
  return place != counts_.end() && place->id == id ? *place : *counts_.insert(place, {.id = id});
}

void AnswerVocabulary::ForgetRarest() {
  std::ranges::stable_sort(counts_, std::greater(), &Count::answers);
  counts_.resize(kWordsKept);
  std::ranges::sort(counts_, std::less(), &Count::id);
}

}  // namespace reprise
