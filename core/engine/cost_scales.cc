#include "core/engine/cost_scales.h"

#include <algorithm>

namespace reprise {
namespace {

constexpr size_t kMostFamilies = 4096;
constexpr double kQuantile = 0.95;

}  // namespace

CostScales::CostScales() : families_(kMostFamilies) {}

void CostScales::Observe(const Digest& family, double cost) {
  Latest* latest = families_.Find(family);
  if (latest == nullptr) latest = &families_.Put(family, {});
  latest->costs[latest->count++ % latest->costs.size()] = static_cast<float>(cost);

  auto sorted = latest->costs;
  const auto held = static_cast<int>(std::min<uint64_t>(latest->count, sorted.size()));
  const auto rank = static_cast<int>(kQuantile * held);
  std::nth_element(sorted.begin(), sorted.begin() + rank, sorted.begin() + held);
  latest->quantile = sorted[rank];
}

std::optional<double> CostScales::Of(const Digest& family) const {
  const Latest* const latest = families_.Peek(family);
  if (latest == nullptr) return std::nullopt;
  return latest->quantile;
}

double ScaledCostBound(const CostTally& costs, double input_cost, double scale,
                       const Confidence& confidence) {
  if (scale <= 0) return LowerCostBound({costs.calls, costs.calls}, confidence);
  return std::max(LowerCostBound({costs.calls, costs.total / scale}, confidence),
                  std::min(input_cost / scale, 1.0));
}

}  // namespace reprise
