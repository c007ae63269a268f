#pragma once

#include <array>

#include "core/risk/features.h"
#include "core/risk/judge/judge.h"

namespace reprise {

double Logistic(double log_odds);
float LogOdds(const Features& features, const Features& weights);
double RiskOf(const Features& features, const Features& weights);

// A miss this risky says little about the candidates that might be served, and would bend the curve
// to fit where it does not matter.
inline constexpr float kRiskiestLesson = 0.6F;

// A logistic model of the chance that a candidate is wrong, learned a lesson at a time from a judge
// that errs. It fits P(disagrees) = e + (1 - e - f) * risk, for false alarms e and oversights f,
// with an extended Kalman filter: the weights have a Gaussian belief that starts at the prior and
// never quite stops moving.
class RiskCurve {
 public:
  RiskCurve() = default;
  explicit RiskCurve(const Features& prior);

  const Features& weights() const { return weights_; }
  void Learn(const Features& features, const Opinion& opinion);

  template <typename Visit>
  void Fields(Visit& visit) {
    visit("weights", weights_);
    visit("covariance", covariance_);
  }

 private:
  using Vector = std::array<double, feature::kCount>;

  Features weights_{};
  std::array<Vector, feature::kCount> covariance_{};
};

}  // namespace reprise
