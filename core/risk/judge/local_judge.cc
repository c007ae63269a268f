#include "core/risk/judge/local_judge.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>

#include "core/risk/risk_curve.h"

namespace reprise {
namespace {

constexpr double kPairsRemembered = 300;
constexpr double kLeastDeviation = 0.03;
constexpr float kUnrelatedSimilarity = 0.5F;  // Of two prompts.
constexpr float kAlikeScore = 0.8F;

// A Kalman filter follows the idle doubt. A pair of answers tells it this share of what a label
// would.
constexpr double kWorthOfAPair = 0.3;
constexpr double kDrift = 0.002;
constexpr double kMostIdleDoubt = 4;

// Answers count as canned while identical ones outnumber reworded ones by this much.
constexpr double kCannedMajority = 2;
constexpr JudgeError kCannedError = {.false_alarms = 0.001, .oversights = 0.01};
// The bar is so low that right answers seldom fall under it, and many wrong ones pass.
constexpr double kBarInDeviations = 3;
constexpr double kFreeTextFalseAlarms = 0.015;
constexpr double kMostOversights = 0.7;
constexpr double kPairsToTry = 40;  // Before a judge is called too weak, with the opening guesses.

bool AreIdentical(const JudgedAnswer& a, const JudgedAnswer& b) {
  return a.marks.fingerprint == b.marks.fingerprint;
}

bool AreOpposed(const JudgedAnswer& a, const JudgedAnswer& b) {
  return a.marks.polarity != b.marks.polarity && a.marks.polarity != Marks::Polarity::kNone &&
         b.marks.polarity != Marks::Polarity::kNone;
}

}  // namespace

std::optional<JudgedAnswer> JudgedAnswer::Of(const Prompt& prompt, const AnswerTrace& trace) {
  const std::optional<Marks> marks = Marks::FromBytes(trace.marks);
  if (!marks) return std::nullopt;
  return JudgedAnswer{*marks, &prompt.vector, &trace.vector};
}

float Likeness(const JudgedAnswer& a, const JudgedAnswer& b) {
  // How much better each prompt fits its own answer than the other's.
  const float own_fit = Cosine(*a.prompt, *a.answer) - Cosine(*a.prompt, *b.answer) +
                        Cosine(*b.prompt, *b.answer) - Cosine(*b.prompt, *a.answer);
  // An answer echoes its prompt, so other words in the prompts cost even right answers this much.
  const float echo = (1 - Cosine(*a.prompt, *b.prompt)) / 2;
  return Cosine(*a.answer, *b.answer) - own_fit + echo;
}

void BellCurve::Add(double value, double weight) {
  count = std::min(count + weight, kPairsRemembered);
  const double share = weight / count;
  const double offset = value - mean;
  mean += share * offset;
  variance = (1 - share) * (variance + (share * offset * offset));
}

double BellCurve::deviation() const { return std::sqrt(std::abs(variance)) + kLeastDeviation; }

double BellCurve::Density(double value) const {
  return std::exp(-std::pow((value - mean) / deviation(), 2) / 2) / deviation();
}

double BellCurve::ShareAbove(double value) const {
  return std::erfc((value - mean) / deviation() / std::numbers::sqrt2) / 2;
}

std::optional<float> JudgeScale::Vote(const JudgedAnswer& a, const JudgedAnswer& b) const {
  if (blind) return std::nullopt;
  if (AreIdentical(a, b)) return 1;
  if (answers == AnswerKind::kCanned || AreOpposed(a, b)) return 0;
  return Logistic(steepness * (Likeness(a, b) - even_vote));
}

std::optional<Opinion> JudgeScale::Compare(const JudgedAnswer& fresh,
                                           const JudgedAnswer& held) const {
  if (too_weak()) return std::nullopt;
  if (AreIdentical(fresh, held)) return Opinion{true, error};
  return Opinion{
      answers == AnswerKind::kFreeText && !AreOpposed(fresh, held) && Likeness(fresh, held) >= bar,
      error};
}

bool JudgeScale::too_weak() const { return blind || error.oversights > kMostOversights; }

void LocalJudge::StudyAnswer(const Prompt& prompt, const AnswerTrace& trace) {
  if (!last_prompt_.empty() && Cosine(prompt.vector, last_prompt_) < kUnrelatedSimilarity) {
    unrelated_.Add(Cosine(trace.vector, last_answer_), 1);
  }
  last_prompt_ = prompt.vector;
  last_answer_ = trace.vector;
}

void LocalJudge::StudyNearPair(const JudgedAnswer& a, const JudgedAnswer& b, float doubt) {
  const double expected = Logistic(doubt - idle_doubt_);
  const double asks_the_same = 1 - expected;
  const double kept = 1 - (asks_the_same / kPairsRemembered);
  identical_pairs_ *= kept;
  reworded_pairs_ *= kept;
  if (AreIdentical(a, b)) {
    identical_pairs_ += asks_the_same;
    return FollowIdleDoubt(expected, 0);
  }
  const float score = Likeness(a, b);
  if (score >= std::min<double>(kAlikeScore, right_.mean)) reworded_pairs_ += asks_the_same;
  if (IsCanned()) return FollowIdleDoubt(expected, 1);
  const double for_right = asks_the_same * right_.Density(score);
  const double for_wrong = expected * wrong_.Density(score);
  if (!std::isnormal(for_right + for_wrong)) return;
  const double wrong = for_wrong / (for_right + for_wrong);
  right_.Add(score, 1 - wrong);
  wrong_.Add(score, wrong);
  FollowIdleDoubt(expected, wrong);
}

bool LocalJudge::IsCanned() const {
  return identical_pairs_ > std::max(1.0, kCannedMajority * reworded_pairs_);
}

void LocalJudge::FollowIdleDoubt(double expected, double wrong) {
  const double information = kWorthOfAPair * expected * (1 - expected);
  idle_doubt_variance_ = std::min(1.0, (1 / ((1 / idle_doubt_variance_) + information)) + kDrift);
  idle_doubt_ = std::clamp(idle_doubt_ + (idle_doubt_variance_ * (expected - wrong)),
                           -kMostIdleDoubt, kMostIdleDoubt);
}

JudgeScale LocalJudge::Scale() const {
  // All prompts get one answer, or the same boilerplate.
  const bool blind = unrelated_.mean > 1 - kLeastDeviation;
  const auto idle_doubt = static_cast<float>(blind ? 0 : idle_doubt_);
  if (IsCanned()) {
    return {.answers = AnswerKind::kCanned,
            .blind = blind,
            .error = kCannedError,
            .idle_doubt = idle_doubt};
  }
  // Whatever the rewordings get, a right answer is more alike than the answers to other topics are.
  const double bar =
      std::max(right_.mean - (kBarInDeviations * right_.deviation()), unrelated_.mean);
  const double spread = right_.deviation() * wrong_.deviation();
  const bool tried = right_.count + wrong_.count > kPairsToTry;
  const double oversights = std::min(wrong_.ShareAbove(bar), tried ? 1 : kMostOversights);
  return {.blind = blind,
          .error = {kFreeTextFalseAlarms, oversights},
          .bar = static_cast<float>(bar),
          .even_vote = static_cast<float>(std::max(bar, std::midpoint(right_.mean, wrong_.mean))),
          .steepness = static_cast<float>(std::max(0.0, right_.mean - wrong_.mean) / spread),
          .idle_doubt = idle_doubt};
}

}  // namespace reprise
