#include "core/risk/prior.h"

#include <utility>

namespace reprise {

RiskPrior ShippedPrior() {
  constexpr std::array<std::pair<float, float>, feature::kCount> kWeights = {{
#include "core/risk/prior_weights.inc"
  }};
  RiskPrior prior;
  for (size_t i = 0; i < kWeights.size(); ++i) {
    prior.canned[i] = kWeights[i].first;
    prior.free_text[i] = kWeights[i].second;
  }
  return prior;
}

}  // namespace reprise
