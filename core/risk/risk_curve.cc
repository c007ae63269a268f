#include "core/risk/risk_curve.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace reprise {
namespace {

constexpr double kLevelVariance = 0.3;  // Of the weights that shift every risk, or every twin's.
constexpr double kSharpVariance = 0.015;
// An odd answer makes a blurred judge find dissenters and raise false alarms alike. Left free, the
// weights would learn to predict those alarms, so they stay close to the prior.
constexpr double kBlurredVariance = 0.001;
constexpr double kBlurredLevelVariance = 0.01;
constexpr double kAlarmVariance = 0.5;
// With each lesson, this share of the prior's doubt comes back, so that new traffic is learned.
constexpr double kForgetting = 1e-4;
constexpr double kLargestLogOdds = 12;
// Under this share of false alarms the judge is sharp, and the distance does not blur it.
constexpr double kSharpFalseAlarms = 0.03;

}  // namespace

double Logistic(double log_odds) {
  return 1 / (1 + std::exp(-std::clamp(log_odds, -kLargestLogOdds, kLargestLogOdds)));
}

RiskCurve::RiskCurve(const Features& prior, bool sharp)
    : level_variance_(sharp ? kLevelVariance : kBlurredLevelVariance),
      weight_variance_(sharp ? kSharpVariance : kBlurredVariance) {
  std::ranges::copy(prior, mean_.begin());
  for (size_t i = 0; i < kSize; ++i) covariance_[i][i] = PriorVariance(i);
}

double RiskCurve::PriorVariance(size_t weight) const {
  if (weight == feature::kTwin) return kLevelVariance;
  if (weight == feature::kNotTwin) return level_variance_;
  return weight < feature::kCount ? weight_variance_ : kAlarmVariance;
}

double RiskCurve::Risk(const Features& features) const {
  return Logistic(std::inner_product(features.begin(), features.end(), mean_.begin(), 0.0));
}

Opinion RiskCurve::Adjusted(const Features& features, Opinion opinion) const {
  if (opinion.false_alarms < kSharpFalseAlarms) return opinion;
  const double shift = mean_[kAlarmLevel] + (mean_[kAlarmSlope] * features[feature::kDistance]);
  const double adjusted =
      Logistic(std::log(opinion.false_alarms / (1 - opinion.false_alarms)) + shift);
  opinion.false_alarms = std::min(adjusted, 0.9 * (1 - opinion.oversights));
  return opinion;
}

void RiskCurve::Learn(const Features& features, const Opinion& opinion) {
  const Opinion adjusted = Adjusted(features, opinion);
  const double risk = Risk(features);
  const double alarms = adjusted.false_alarms;
  const double expected = adjusted.ChanceOfDisagreeing(risk);

  Vector gradient{};
  const double by_risk = (1 - alarms - adjusted.oversights) * risk * (1 - risk);
  for (size_t i = 0; i < features.size(); ++i) gradient[i] = by_risk * features[i];
  if (opinion.false_alarms >= kSharpFalseAlarms) {
    gradient[kAlarmLevel] = (1 - risk) * alarms * (1 - alarms);
    gradient[kAlarmSlope] = gradient[kAlarmLevel] * features[feature::kDistance];
  }
  Update(gradient, (opinion.agrees ? 0 : 1) - expected, expected * (1 - expected));
}

void RiskCurve::Update(const Vector& gradient, double surprise, double noise) {
  const auto along_gradient = [&](const Vector& vector) {
    return std::inner_product(vector.begin(), vector.end(), gradient.begin(), 0.0);
  };
  Vector gain{};
  std::ranges::transform(covariance_, gain.begin(), along_gradient);
  const double variance = along_gradient(gain) + noise;
  if (variance <= 0) return;
  for (size_t i = 0; i < kSize; ++i) {
    mean_[i] += gain[i] * surprise / variance;
    for (size_t j = 0; j < kSize; ++j) {
      covariance_[i][j] = (1 - kForgetting) * (covariance_[i][j] - gain[i] * gain[j] / variance);
    }
    covariance_[i][i] += kForgetting * PriorVariance(i);
  }
}

}  // namespace reprise
