#include "cli/plot/axis.h"

#include <algorithm>
#include <cmath>

namespace reprise::cli {
namespace {

constexpr double kMaxSteps = 6;
constexpr double kRoundingSlack = 1e-9;

// The multiples of `step` that just enclose [low, high]: at least two.
std::vector<double> Multiples(double step, double low, double high) {
  const auto first = static_cast<int>(std::floor((low / step) + kRoundingSlack));
  const auto last = static_cast<int>(std::ceil((high / step) - kRoundingSlack));
  std::vector<double> multiples;
  for (int i = first; i <= std::max(last, first + 1); ++i) multiples.push_back(i * step);
  return multiples;
}

// The least of 1, 2 or 5 times a power of ten that is at least `least`.
double RoundStep(double least) {
  const double power = std::pow(10, std::floor(std::log10(least)));
  for (const double factor : {1, 2, 5}) {
    if (factor * power >= least) return factor * power;
  }
  return 10 * power;
}

}  // namespace

Axis Axis::Linear(std::span<const double> values) {
  double low = 0;
  double high = 0;
  for (const double value : values) {
    low = std::min(low, value);
    high = std::max(high, value);
  }
  if (high - low < kRoundingSlack) high = 1;
  Axis axis;
  axis.ticks_ = Multiples(RoundStep((high - low) / kMaxSteps), low, high);
  return axis;
}

Axis Axis::Logarithmic(std::span<const double> values) {
  const double low = values.empty() ? 1 : std::ranges::min(values);
  const double high = values.empty() ? 1 : std::ranges::max(values);
  Axis axis;
  axis.logarithmic_ = true;
  axis.ticks_ = Multiples(1, std::log10(low), std::log10(high));
  for (double& tick : axis.ticks_) tick = std::pow(10, tick);
  return axis;
}

double Axis::Position(double value) const {
  const double first = ticks_.front();
  const double last = ticks_.back();
  value = std::clamp(value, first, last);
  return logarithmic_ ? std::log(value / first) / std::log(last / first)
                      : (value - first) / (last - first);
}

}  // namespace reprise::cli
