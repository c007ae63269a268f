#include "core/risk/prior.h"

#include <array>
#include <cstddef>
#include <utility>

namespace reprise {
namespace {

RiskPrior ToPrior(const std::array<std::pair<float, float>, feature::kCount>& weights) {
  RiskPrior prior;
  for (size_t i = 0; i < weights.size(); ++i) {
    prior.canned[i] = weights[i].first;
    prior.free_text[i] = weights[i].second;
  }
  return prior;
}

}  // namespace

RiskPrior ShippedPrior() {
  return ToPrior({{
#include "core/risk/prior_weights.inc"
  }});
}

RiskPrior MultilingualPrior() {
  return ToPrior({{
#include "core/risk/prior_weights_multilingual.inc"
  }});
}

}  // namespace reprise
