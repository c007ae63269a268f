#pragma once

#include <array>
#include <cstdint>
#include <optional>

#include "core/base/digest.h"
#include "core/base/lru_map.h"
#include "core/policy/bounds.h"

namespace reprise {

// The paper's costs lie in (0, 1], and real ones have no ceiling. So each family's costs are
// divided by a high quantile of its latest ones, and a cheap model is cached as readily as a dear
// one. Not thread-safe.
class CostScales {
 public:
  CostScales();

  void Observe(const Digest& family, double cost);
  // Nullopt for a family that has no costs yet, or has been forgotten.
  std::optional<double> Of(const Digest& family) const;

 private:
  struct Latest {
    std::array<float, 64> costs{};
    uint64_t count = 0;
    float quantile = 0;
  };

  LruMap<Digest, Latest> families_;
};

// A prompt's optimistic cost, in [0, 1]: the paper's bound on its scaled costs, but never under the
// part known beforehand. Calls that all cost nothing count as equally dear.
double ScaledCostBound(const CostTally& costs, double input_cost, double scale,
                       const Confidence& confidence);

}  // namespace reprise
