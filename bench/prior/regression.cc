#include "bench/prior/regression.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include "core/risk/risk_curve.h"

namespace reprise {
namespace {

constexpr size_t kSize = feature::kCount;
constexpr int kNewtonSteps = 30;
constexpr double kLongestStep = 1;

using Vector = std::array<double, kSize>;
using Matrix = std::array<Vector, kSize>;

// `matrix` is positive definite, so elimination needs no pivoting.
Vector Solve(Matrix matrix, Vector vector) {
  for (size_t pivot = 0; pivot < kSize; ++pivot) {
    for (size_t row = 0; row < kSize; ++row) {
      if (row == pivot) continue;
      const double factor = matrix[row][pivot] / matrix[pivot][pivot];
      for (size_t column = 0; column < kSize; ++column) {
        matrix[row][column] -= factor * matrix[pivot][column];
      }
      vector[row] -= factor * vector[pivot];
    }
  }
  for (size_t row = 0; row < kSize; ++row) vector[row] /= matrix[row][row];
  return vector;
}

}  // namespace

Features FitLogistic(std::span<const LabelledCandidate> examples, const Features& centre,
                     double precision) {
  Features weights = centre;
  for (int step = 0; step < kNewtonSteps; ++step) {
    Vector gradient{};
    Matrix curvature{};
    for (size_t i = 0; i < kSize; ++i) {
      gradient[i] = precision * (centre[i] - weights[i]);
      curvature[i][i] = precision;
    }
    for (const auto& [features, wrong, weight] : examples) {
      const double risk =
          Logistic(std::inner_product(features.begin(), features.end(), weights.begin(), 0.0));
      for (size_t i = 0; i < kSize; ++i) {
        gradient[i] += weight * ((wrong ? 1 : 0) - risk) * features[i];
        for (size_t j = 0; j < kSize; ++j) {
          curvature[i][j] += weight * risk * (1 - risk) * features[i] * features[j];
        }
      }
    }
    const Vector change = Solve(curvature, gradient);
    const double length =
        std::sqrt(std::inner_product(change.begin(), change.end(), change.begin(), 0.0));
    for (size_t i = 0; i < kSize; ++i) {
      weights[i] += static_cast<float>(change[i] * kLongestStep / std::max(length, kLongestStep));
    }
  }
  return weights;
}

}  // namespace reprise
