#include "core/risk/wrong_share.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace reprise {
namespace {

constexpr double kHitsRemembered = 50'000;
constexpr double kAuditsRemembered = 1'000;

// The grid is of the correction's logarithm, and reaches far enough for the safest hits to be
// wrong.
constexpr double kLowestPoint = -3;
constexpr double kPointSpacing = 0.25;

// How far that logarithm strays before any audit: the scale of a Student's t, whose heavy tails let
// a few audits overrule a risk that is far out.
constexpr double kPriorStray = 0.6;
constexpr double kDegreesOfFreedom = 3;

// A judge's false alarms are known to about this share of themselves, which no number of audits
// makes up for. They are discounted to match.
constexpr double kFalseAlarmDoubt = 0.25;

// The audits vouch for a budget once they would have caught this many wrong hits at twice that.
constexpr double kCatchesToVouch = 3;

constexpr double kTail = 0.025;
constexpr double kTailDeviations = 1.96;

double LogCorrection(size_t point) {
  return kLowestPoint + (kPointSpacing * static_cast<double>(point));
}

}  // namespace

void WrongShare::CountHit(double risk) {
  constexpr double kKept = 1 - (1 / kHitsRemembered);
  hits_ = (hits_ * kKept) + 1;
  risk_ = (risk_ * kKept) + risk;
  reported_ *= kKept;
}

void WrongShare::CountAudit(double risk, const Opinion& opinion) {
  const JudgeError& error = opinion.error;
  const double trust =
      1 / (1 + (kAuditsRemembered * error.false_alarms * kFalseAlarmDoubt * kFalseAlarmDoubt / 4));
  const double kept = 1 - (1 / kAuditsRemembered);
  audits_ = (audits_ * kept) + (trust * std::pow(1 - error.false_alarms - error.oversights, 2));
  for (size_t point = 0; point < kPoints; ++point) {
    const double corrected = -std::expm1(-risk * std::exp(LogCorrection(point)));
    const double disagreeing = std::clamp(error.ChanceOfDisagreeing(corrected), 1e-6, 1 - 1e-6);
    log_likelihood_[point] =
        static_cast<float>((log_likelihood_[point] * kept) +
                           (trust * std::log(opinion.agrees ? 1 - disagreeing : disagreeing)));
  }
  Refresh();
}

void WrongShare::CountReportedWrong() { reported_ = std::min(reported_ + 1, hits_); }

WrongShare::Grid WrongShare::Belief() const {
  const double likeliest = *std::ranges::max_element(log_likelihood_);
  Grid belief{};
  for (size_t point = 0; point < kPoints; ++point) {
    const double deviations = LogCorrection(point) / kPriorStray;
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

double WrongShare::Evidence(double max_wrong) const {
  return std::min(1.0, audits_ * 2 * max_wrong / kCatchesToVouch);
}

Standing WrongShare::StandingAgainst(double max_wrong) const {
  if (max_wrong <= 0 || hits_ <= 0) return Standing::kUnverified;
  const auto [low, high] = interval();
  const bool vouched = Evidence(max_wrong) >= 1;
  if (share() > max_wrong) {
    return vouched || low > max_wrong ? Standing::kOverBudget : Standing::kUnverified;
  }
  return vouched && high < 2 * max_wrong ? Standing::kVerified : Standing::kUnverified;
}

double WrongShare::AuditsToSettle(double max_wrong) const {
  if (max_wrong <= 0 || StandingAgainst(max_wrong) != Standing::kUnverified) return 0;
  // The interval narrows with the square root of the audits.
  const double too_wide =
      (interval().high - share()) / std::max(2 * max_wrong - share(), max_wrong);
  const double to_vouch = kCatchesToVouch / (2 * max_wrong);
  const double needed = audits_ < to_vouch ? to_vouch : audits_ * too_wide * too_wide;
  return std::max(1.0, std::min(needed, kAuditsRemembered) - audits_);
}

}  // namespace reprise
