#include "core/risk/risk_curve.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace reprise {
namespace {

// With each lesson, this share of the prior's doubt comes back, so that new traffic is learned.
constexpr double kForgetting = 1e-4;
constexpr double kLargestLogOdds = 12;

// How far traffic differs from the prior: much in the level of all risks, and little otherwise.
double PriorVariance(size_t weight) { return weight == feature::kConstant ? 0.3 : 0.015; }

}  // namespace

double Logistic(double log_odds) {
  return 1 / (1 + std::exp(-std::clamp(log_odds, -kLargestLogOdds, kLargestLogOdds)));
}

float LogOdds(const Features& features, const Features& weights) {
  return std::inner_product(features.begin(), features.end(), weights.begin(), 0.0F);
}

double RiskOf(const Features& features, const Features& weights) {
  return Logistic(LogOdds(features, weights));
}

RiskCurve::RiskCurve(const Features& prior) : weights_(prior) {
  for (size_t i = 0; i < prior.size(); ++i) covariance_[i][i] = PriorVariance(i);
}

void RiskCurve::Learn(const Features& features, const Opinion& opinion) {
  const JudgeError& error = opinion.error;
  const double risk = RiskOf(features, weights_);
  const double expected = error.ChanceOfDisagreeing(risk);
  const double slope = (1 - error.false_alarms - error.oversights) * risk * (1 - risk);
  const auto along_gradient = [&](const Vector& vector) {
    return slope * std::inner_product(vector.begin(), vector.end(), features.begin(), 0.0);
  };
  Vector gain{};
  std::ranges::transform(covariance_, gain.begin(), along_gradient);
  const double variance = along_gradient(gain) + (expected * (1 - expected));
  if (variance <= 0) return;
  const double surprise = (opinion.agrees ? 0 : 1) - expected;
  for (size_t i = 0; i < gain.size(); ++i) {
    weights_[i] += static_cast<float>(gain[i] * surprise / variance);
    for (size_t j = 0; j < gain.size(); ++j) {
      covariance_[i][j] = (1 - kForgetting) * (covariance_[i][j] - gain[i] * gain[j] / variance);
    }
    covariance_[i][i] += kForgetting * PriorVariance(i);
  }
}

}  // namespace reprise
