#include "core/policy/bounds.h"

#include <algorithm>
#include <cmath>

namespace reprise {
namespace {

// Hoeffding's radius, for an interval that fails once in `odds` times.
double Radius(const CostTally& tally, const Confidence& confidence, double odds) {
  return confidence.scale * std::sqrt(std::log(std::max(odds, 1.0)) / (2 * tally.calls));
}

}  // namespace

double LowerCostBound(const CostTally& tally, const Confidence& confidence) {
  if (tally.calls <= 0) return 0;
  const double odds =
      4 * confidence.prompts * confidence.horizon * confidence.horizon * confidence.horizon;
  return std::clamp(tally.mean() - Radius(tally, confidence, odds), 0.0, 1.0);
}

double UpperCostBound(const CostTally& tally, const Confidence& confidence) {
  if (tally.calls <= 0) return 1;
  const double odds = 6 * confidence.prompts * confidence.horizon / confidence.delta;
  return std::clamp(tally.mean() + Radius(tally, confidence, odds), 0.0, 1.0);
}

}  // namespace reprise
