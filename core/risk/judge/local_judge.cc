#include "core/risk/judge/local_judge.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <limits>
#include <utility>

namespace reprise {
namespace {

using Reading = LocalJudge::Reading;

constexpr size_t kLatestKept = 5;
constexpr float kVoteWidth = 0.05F;

// The highest id up to which a list is complete.
WordId Reach(const Marks& marks) {
  return marks.words.size() < Marks::kMostWords ? std::numeric_limits<WordId>::max()
                                                : marks.words.back();
}

// The share of the two answers' weight that lies in words they both have.
float WordOverlap(const Reading& a, const Reading& b) {
  const WordId reach = std::min(Reach(a.marks), Reach(b.marks));
  const std::vector<WordId>& a_words = a.marks.words;
  const std::vector<WordId>& b_words = b.marks.words;
  float both = 0;
  float total = 0;
  size_t j = 0;
  for (size_t i = 0; i < a_words.size() && a_words[i] <= reach; ++i) {
    total += a.weights[i];
    for (; j < b_words.size() && b_words[j] <= a_words[i]; ++j) {
      total += b.weights[j];
      if (b_words[j] == a_words[i]) both += 2 * b.weights[j];
    }
  }
  for (; j < b_words.size() && b_words[j] <= reach; ++j) total += b.weights[j];
  return total > 0 ? both / total : 1;
}

Likeness LikenessOf(const Reading& a, const Reading& b) {
  if (a.marks.fingerprint == b.marks.fingerprint) return {.score = 1, .identical = true};
  const auto has_polarity = [](const Reading& reading) {
    return reading.marks.polarity != Marks::Polarity::kNone;
  };
  return {.score = std::clamp((Cosine(*a.vector, *b.vector) + WordOverlap(a, b)) / 2, 0.0F, 1.0F),
          .opposed = has_polarity(a) && has_polarity(b) && a.marks.polarity != b.marks.polarity,
          .details_differ = !std::ranges::includes(a.marks.details, b.marks.details) &&
                            !std::ranges::includes(b.marks.details, a.marks.details)};
}

std::optional<Reading> ReadWith(const AnswerVocabulary* vocabulary, const AnswerTrace& trace) {
  std::optional<Marks> marks = Marks::FromBytes(trace.marks);
  if (!marks) return std::nullopt;
  Reading reading{.vector = &trace.vector, .marks = *std::move(marks)};
  if (vocabulary != nullptr) reading.weights = vocabulary->Weights(reading.marks.words);
  return reading;
}

}  // namespace

std::optional<Reading> LocalJudge::Read(const AnswerTrace& trace) const {
  return ReadWith(standard().kind == Standard::Kind::kIdentical ? nullptr : &vocabulary_, trace);
}

std::optional<Reading> LocalJudge::Glance(absl::string_view prompt,
                                          absl::string_view answer) const {
  if (standard().kind != Standard::Kind::kIdentical) return std::nullopt;
  return Reading{.marks = {.fingerprint = StableHash(WithoutQuotedPrompt(prompt, answer)),
                           .prompt_words = PromptWords(Wording(prompt))}};
}

float LocalJudge::Agreement(const Reading& a, const Reading& b) const {
  if (standard().kind == Standard::Kind::kIdentical) {
    return a.marks.fingerprint == b.marks.fingerprint ? 1 : 0;
  }
  const float grade = standard().Grade(LikenessOf(a, b));
  if (standard().sharp()) return grade >= standard().bar ? 1 : 0;
  return 1 / (1 + std::exp((standard().even_vote - grade) / kVoteWidth));
}

std::optional<Opinion> LocalJudge::Compare(const Hearing& hearing) {
  const std::optional<Likeness> likeness = Measure(hearing.fresh_trace, hearing.held_trace);
  if (!likeness || !standard().usable()) return std::nullopt;
  return Opinion{.agrees = standard().Grade(*likeness) >= standard().bar,
                 .false_alarms = standard().false_alarms,
                 .oversights = standard().oversights};
}

void LocalJudge::StudyAnswer(const PackedVector& prompt, const AnswerTrace& trace) {
  const std::optional<Marks> marks = Marks::FromBytes(trace.marks);
  if (!marks) return;
  vocabulary_.CountAnswer(marks->words);
  if (!latest_.empty()) {
    const auto farthest = std::ranges::min_element(
        latest_, std::less(), [&](const Answered& other) { return Cosine(prompt, other.prompt); });
    StudyPair(Calibration::Pair::kUnrelated, trace, farthest->trace);
  }
  if (latest_.size() == kLatestKept) latest_.erase(latest_.begin());
  latest_.push_back({prompt, trace});
}

void LocalJudge::StudyPair(Calibration::Pair pair, const AnswerTrace& fresh,
                           const AnswerTrace& held) {
  const std::optional<Reading> a = ReadWith(&vocabulary_, fresh);
  const std::optional<Reading> b = ReadWith(&vocabulary_, held);
  if (!a || !b) return;
  calibration_.Add(pair, LikenessOf(*a, *b));
  if (pair != Calibration::Pair::kUnrelated) {
    vocabulary_.CountNearPair(a->marks.words, b->marks.words);
  }
}

std::optional<Likeness> LocalJudge::Measure(const AnswerTrace& a, const AnswerTrace& b) const {
  const std::optional<Reading> one = ReadWith(&vocabulary_, a);
  const std::optional<Reading> other = ReadWith(&vocabulary_, b);
  if (!one || !other) return std::nullopt;
  return LikenessOf(*one, *other);
}

}  // namespace reprise
