#include "core/risk/wrong_share.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace reprise {
namespace {

constexpr double kHitsRemembered = 50'000;
constexpr double kAuditsRemembered = 1'000;

// The grid is of the correction's logarithm.
constexpr double kLowestPoint = -3;
constexpr double kPointSpacing = 0.17;

// How far that logarithm strays before any audit: the scale of a Student's t, whose heavy tails let
// a few audits overrule a risk that is far out.
constexpr double kSharpDoubt = 0.22;
constexpr double kBlurredDoubt = 0.5;
constexpr double kDegreesOfFreedom = 3;

// A judge's false alarms are known to about this share of themselves, which no number of audits
// makes up for. They are discounted to match.
constexpr double kFalseAlarmDoubt = 0.25;

constexpr double kTail = 0.025;
constexpr double kTailDeviations = 1.96;

double LogCorrection(size_t point) {
  return kLowestPoint + (kPointSpacing * static_cast<double>(point));
}

}  // namespace

void WrongShare::CountHit(double risk, bool sharp) {
  constexpr double kKept = 1 - (1 / kHitsRemembered);
  hits_ = (hits_ * kKept) + 1;
  blurred_hits_ = (blurred_hits_ * kKept) + (sharp ? 0 : 1);
  risk_ = (risk_ * kKept) + risk;
  reported_ *= kKept;
}

void WrongShare::CountAudit(double risk, const Opinion& opinion) {
  const double trust =
      1 /
      (1 + (kAuditsRemembered * opinion.false_alarms * kFalseAlarmDoubt * kFalseAlarmDoubt / 4));
  for (size_t point = 0; point < kPoints; ++point) {
    const double corrected = -std::expm1(-risk * std::exp(LogCorrection(point)));
    const double disagreeing = std::clamp(opinion.ChanceOfDisagreeing(corrected), 1e-6, 1 - 1e-6);
    log_likelihood_[point] =
        static_cast<float>((log_likelihood_[point] * (1 - 1 / kAuditsRemembered)) +
                           (trust * std::log(opinion.agrees ? 1 - disagreeing : disagreeing)));
  }
  Refresh();
}

void WrongShare::CountReportedWrong() { reported_ = std::min(reported_ + 1, hits_); }

WrongShare::Grid WrongShare::Belief() const {
  const double doubt = std::lerp(kSharpDoubt, kBlurredDoubt, blurred_share());
  const double likeliest = *std::ranges::max_element(log_likelihood_);
  Grid belief{};
  for (size_t point = 0; point < kPoints; ++point) {
    const double deviations = LogCorrection(point) / doubt;
    belief[point] =
        std::exp(log_likelihood_[point] - likeliest) *
        std::pow(1 + (deviations * deviations / kDegreesOfFreedom), -(kDegreesOfFreedom + 1) / 2);
  }
  const double total = std::accumulate(belief.begin(), belief.end(), 0.0);
  for (double& chance : belief) chance /= total;
  return belief;
}

void WrongShare::Refresh() {
  const Grid belief = Belief();
  double mean = 0;
  for (size_t point = 0; point < kPoints; ++point) mean += belief[point] * LogCorrection(point);
  audited_correction_ = std::exp(mean);
}

double WrongShare::correction() const {
  // Callers report only some wrong answers, so their reports can raise the estimate and not lower
  // it.
  return std::max(audited_correction_, reported_ / (risk_ + 1));
}

double WrongShare::share() const {
  return hits_ > 0 ? std::min(1.0, std::max(correction() * risk_, reported_) / hits_) : 0;
}

WrongShare::Interval WrongShare::interval() const {
  if (hits_ <= 0) return {};
  const Grid belief = Belief();
  const auto expected_at = [&](double tail) {
    size_t point = 0;
    for (; point + 1 < kPoints && tail > belief[point]; ++point) tail -= belief[point];
    const double within = belief[point] > 0 ? std::min(1.0, tail / belief[point]) : 0;
    return risk_ * std::exp(LogCorrection(point) + ((within - 0.5) * kPointSpacing));
  };
  // Even a known risk leaves the count to chance. The two doubts are independent.
  const double wrong = share() * hits_;
  const double chance = kTailDeviations * std::sqrt(wrong);
  const double low = wrong - std::hypot(wrong - expected_at(kTail), chance);
  const double high = wrong + std::hypot(expected_at(1 - kTail) - wrong, chance + 1);
  return {std::clamp(std::max(low, reported_) / hits_, 0.0, 1.0), std::min(1.0, high / hits_)};
}

void WrongShare::Fields(Archive& archive) {
  archive(hits_, blurred_hits_, risk_, reported_, log_likelihood_, audited_correction_);
  archive.Require(hits_ >= 0 && blurred_hits_ >= 0 && risk_ >= 0 && audited_correction_ > 0);
}

}  // namespace reprise
