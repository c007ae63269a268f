#include "core/risk/judge/calibration.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace reprise {
namespace {

using Kind = Standard::Kind;

constexpr size_t kSampleSize = 64;
constexpr size_t kLeastSample = 5;
constexpr size_t kAmpleSample = 40;
constexpr float kTrialsRemembered = 200;
constexpr float kNearPairsRemembered = 2000;

// Places on the way from a typical unrelated score, 0, to an identical answer, 1.
constexpr float kPlainlyDifferent = 0.2F;
constexpr float kDefaultBar = 0.42F;
constexpr float kHighestBar = 0.7F;  // Repeats can be far more alike than rewordings' answers are.

constexpr float kDefaultSame = 0.7F;
constexpr float kHighestSame = 0.85F;
// The bar passes many wrong answers, so a neighbour's vote takes more: this much of the way from an
// unrelated score to a repeat's.
constexpr float kEvenVote = 0.68F;

constexpr float kDeviationsBelowSame = 2.5F;
constexpr float kLeastDeviation = 0.02F;
constexpr float kQuartilesPerDeviation = 1.35F;

constexpr double kMostDifferingDetails = 0.1;
constexpr double kLeastIdenticalNear = 0.1;
constexpr double kMostVaried = 0.25;
constexpr double kLeastError = 0.001;

constexpr float kGapHalfWidth = 0.04F;
constexpr double kMostCrowdedGap = 0.1;
constexpr size_t kLeastSampleForAGap = 8;
// Of the near pairs above a true gap, three in four beat the lower quartile of repeats.
constexpr double kLeastLikeRepeats = 0.6;

// Where scores overlap, nothing in the traffic tells how many wrong answers pass. This many did on
// Bitext's free text.
constexpr double kOverlapOversights = 0.5;
constexpr double kOverlapFalseAlarms = 0.06;
constexpr double kMostError = 0.8;  // False alarms and oversights together.

float Between(float from, float to, float share) { return from + (share * (to - from)); }

}  // namespace

float Standard::Grade(const Likeness& likeness) const {
  if (likeness.identical) return 1;
  const bool ruled_out =
      kind == Kind::kIdentical || likeness.opposed || (details_count && likeness.details_differ);
  return ruled_out ? 0 : likeness.score;
}

void Calibration::Sample::Add(float value) {
  if (values.size() >= kSampleSize) values.erase(values.begin());
  values.push_back(value);
}

float Calibration::Sample::Quantile(double share) const {
  if (values.empty()) return 0;
  std::vector<float> sorted = values;
  const auto place = sorted.begin() + std::lround(share * static_cast<double>(sorted.size() - 1));
  std::ranges::nth_element(sorted, place);
  return *place;
}

double Calibration::Sample::ShareBelow(float bar) const {
  const auto below = std::ranges::count_if(values, [bar](float value) { return value < bar; });
  return values.empty() ? 0 : static_cast<double>(below) / static_cast<double>(values.size());
}

void Calibration::Share::Add(bool counts) {
  const float kept = 1 - (1 / kTrialsRemembered);
  count = (count * kept) + (counts ? 1.0F : 0.0F);
  trials = (trials * kept) + 1;
}

void Calibration::Add(Pair pair, const Likeness& likeness) {
  if (pair == Pair::kUnrelated) {
    unrelated_.Add(likeness.score);
    identical_unrelated_.Add(likeness.identical);
  } else {
    if (pair != Pair::kNear) AddSame(pair, likeness);
    if (pair != Pair::kRepeat) AddNear(likeness);
  }
  standard_ = Choose();
}

void Calibration::AddSame(Pair pair, const Likeness& likeness) {
  // Twins whose answers have nothing in common were not twins, and must not excuse wrong answers.
  const float floor = Between(unrelated_.Quantile(0.5), 1, kPlainlyDifferent);
  if (pair == Pair::kTwin && !likeness.identical && likeness.score < floor) return;
  (pair == Pair::kRepeat ? varied_repeats_ : varied_twins_).Add(!likeness.identical);
  if (likeness.identical) return;
  same_.Add(likeness.score);
  differing_details_.Add(likeness.details_differ);
}

void Calibration::AddNear(const Likeness& likeness) {
  if (likeness.identical || likeness.score >= Between(unrelated_.Quantile(0.5), 1, kDefaultBar)) {
    identical_near_.Add(likeness.identical);
  }
  for (float& count : near_) count *= 1 - (1 / kNearPairsRemembered);
  ++near_[std::clamp(static_cast<int>(likeness.score * kBins), 0, kBins - 1)];
}

double Calibration::NearCount(float from, float to) const {
  const auto bin = [](float score) {
    return std::clamp<long>(std::lround(score * kBins), 0, kBins);
  };
  return std::accumulate(near_.begin() + bin(from), near_.begin() + bin(std::max(from, to)), 0.0);
}

Standard Calibration::Choose() const {
  if (unrelated_.values.size() < kLeastSample) return {};
  Standard standard{.details_count = differing_details_.count <=
                                     kMostDifferingDetails * (differing_details_.trials + 1)};
  if (GivesIdenticalAnswers()) {
    standard.kind = Kind::kIdentical;
    standard.false_alarms = kLeastError + (varied_repeats_.count / (varied_repeats_.trials + 1));
    standard.oversights = identical_unrelated_.count / (identical_unrelated_.trials + 1);
  } else {
    standard = FindGap(standard).value_or(AllowForOverlap(standard));
  }
  if (standard.false_alarms + standard.oversights > kMostError) standard.kind = Kind::kBlind;
  return standard;
}

bool Calibration::GivesIdenticalAnswers() const {
  const auto seldom = [](const Share& share) {
    return share.count <= kMostVaried * (share.trials + 3);
  };
  return identical_near_.count > 1 &&
         identical_near_.count >= kLeastIdenticalNear * identical_near_.trials &&
         seldom(varied_repeats_) && seldom(varied_twins_);
}

// Looks for a score that hardly any near pair has, above which they score as repeats do.
std::optional<Standard> Calibration::FindGap(Standard standard) const {
  if (same_.values.size() < kLeastSampleForAGap) return std::nullopt;
  const float lower_quartile = same_.Quantile(0.25);
  double least_crowding = kMostCrowdedGap;
  for (int bin = 1; static_cast<float>(bin) / kBins + kGapHalfWidth < lower_quartile; ++bin) {
    const float bar = static_cast<float>(bin) / kBins;
    const double inside = NearCount(bar - kGapHalfWidth, bar + kGapHalfWidth);
    const double below = NearCount(0, bar);
    const double above = NearCount(bar, 1);
    const double crowding = (inside + 1) / (std::min(below, above) + 1);
    const bool like_repeats = NearCount(lower_quartile, 1) >= kLeastLikeRepeats * above;
    if (crowding >= least_crowding || !like_repeats || bar <= unrelated_.Quantile(0.9)) continue;
    least_crowding = crowding;
    standard.kind = Kind::kGap;
    standard.bar = bar;
    standard.false_alarms = std::max(kLeastError, inside / 4 / (above + 1));
    standard.oversights = inside / 2 / (below + 1);
  }
  if (standard.kind != Kind::kGap) return std::nullopt;
  return standard;
}

Standard Calibration::AllowForOverlap(Standard standard) const {
  const float unrelated = unrelated_.Quantile(0.5);
  standard.kind = Kind::kOverlap;
  standard.bar = Between(unrelated, 1, kDefaultBar);
  float same = Between(unrelated, 1, kDefaultSame);
  if (same_.values.size() >= kLeastSample) {
    const float deviation = std::max(
        kLeastDeviation, (same_.Quantile(0.75) - same_.Quantile(0.25)) / kQuartilesPerDeviation);
    const float measured = std::min(same_.Quantile(0.5) - (kDeviationsBelowSame * deviation),
                                    Between(unrelated, 1, kHighestBar));
    const auto pairs = static_cast<float>(same_.values.size());
    const float trust = pairs / (pairs + kLeastSample);
    standard.bar = Between(standard.bar, measured, trust);
    same = Between(same, std::min(same_.Quantile(0.5), Between(unrelated, 1, kHighestSame)), trust);
  }
  standard.bar = std::max(standard.bar, unrelated_.Quantile(0.9));
  standard.even_vote = std::max(Between(unrelated, same, kEvenVote), unrelated_.Quantile(0.9));
  standard.false_alarms = std::max(kOverlapFalseAlarms, same_.ShareBelow(standard.bar));
  // A bar that unrelated answers come this close to cannot part near ones.
  const double unrelated_passing = 1 - unrelated_.ShareBelow(standard.bar - kGapHalfWidth);
  standard.oversights = std::max(kOverlapOversights, unrelated_passing);
  return standard;
}

std::optional<double> Calibration::Appetite() const {
  if (standard_.kind == Kind::kUntried || identical_near_.trials < kLeastSample)
    return std::nullopt;
  if (varied_repeats_.trials + varied_twins_.trials < kLeastSample) return 0.5;
  const bool wanting = standard_.kind != Kind::kIdentical && !same_.values.empty() &&
                       same_.values.size() < kAmpleSample;
  return wanting ? 0.25 : 0;
}

void Calibration::Fields(Archive& archive) {
  archive(same_, unrelated_, near_, varied_repeats_, varied_twins_, differing_details_,
          identical_near_, identical_unrelated_);
  const auto in_range = [](float score) { return score >= 0 && score <= 1; };
  const bool sound = std::ranges::all_of(same_.values, in_range) &&
                     std::ranges::all_of(unrelated_.values, in_range);
  archive.Require(sound);
  if (sound) standard_ = Choose();
}

}  // namespace reprise
