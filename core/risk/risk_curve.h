#pragma once

#include <array>

#include "core/risk/archive.h"
#include "core/risk/features.h"
#include "core/risk/judge/judge.h"

namespace reprise {

double Logistic(double log_odds);

// A logistic model of the chance that a candidate is wrong, learned a lesson at a time from a judge
// that errs. It fits P(disagrees) = e + (1 - e - f) * risk, for false alarms e and oversights f,
// with an extended Kalman filter: the weights have a Gaussian belief that starts at the prior and
// never quite stops moving.
//
// The judge measures e on repeats, and right answers to other wordings differ more than those do.
// So two more weights, under the same belief, let e grow with the distance between the prompts.
class RiskCurve {
 public:
  RiskCurve() = default;
  // `sharp` tells whether the votes will be counted by a sharp judge.
  RiskCurve(const Features& prior, bool sharp);

  double Risk(const Features& features) const;
  // The opinion, with the false alarms to be expected for this candidate.
  Opinion Adjusted(const Features& features, Opinion opinion) const;
  void Learn(const Features& features, const Opinion& opinion);

  void Fields(Archive& archive) { archive(level_variance_, weight_variance_, mean_, covariance_); }

 private:
  static constexpr size_t kAlarmLevel = feature::kCount;
  static constexpr size_t kAlarmSlope = feature::kCount + 1;
  static constexpr size_t kSize = feature::kCount + 2;
  using Vector = std::array<double, kSize>;

  double PriorVariance(size_t weight) const;
  void Update(const Vector& gradient, double surprise, double noise);

  double level_variance_ = 0;
  double weight_variance_ = 0;
  Vector mean_{};
  std::array<Vector, kSize> covariance_{};
};

}  // namespace reprise
