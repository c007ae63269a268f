#include "cli/prior/regression.h"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/risk/linear_system.h"
#include "core/risk/risk_curve.h"

namespace reprise::cli {
namespace {

constexpr size_t kSize = feature::kCount;
constexpr int kNewtonSteps = 30;
constexpr double kLongestStep = 1;

}  // namespace

Features FitLogistic(std::span<const LabelledCandidate> examples, const Features& centre,
                     double precision) {
  Features weights = centre;
  for (int step = 0; step < kNewtonSteps; ++step) {
    std::vector<double> gradient(kSize);
    std::vector<double> curvature(kSize * kSize);
    for (size_t i = 0; i < kSize; ++i) {
      gradient[i] = precision * (centre[i] - weights[i]);
      curvature[(i * kSize) + i] = precision;
    }
    for (const auto& [features, wrong, weight] : examples) {
      const double risk =
          Logistic(std::inner_product(features.begin(), features.end(), weights.begin(), 0.0));
      for (size_t i = 0; i < kSize; ++i) {
        gradient[i] += weight * ((wrong ? 1 : 0) - risk) * features[i];
        for (size_t j = i; j < kSize; ++j) {
          curvature[(i * kSize) + j] += weight * risk * (1 - risk) * features[i] * features[j];
        }
      }
    }
    const std::vector<double> change = SolvePositiveDefinite(curvature, gradient);
    const double length =
        std::sqrt(std::inner_product(change.begin(), change.end(), change.begin(), 0.0));
    for (size_t i = 0; i < kSize; ++i) {
      weights[i] += static_cast<float>(change[i] * kLongestStep / std::max(length, kLongestStep));
    }
  }
  return weights;
}

}  // namespace reprise::cli
