#pragma once

#include <memory>

#include "core/policy/distance.h"
#include "core/risk/risk_model.h"

namespace reprise {

// The nearest held answer at a fixed distance and nothing else: no guards, audits or learning.
// This is how other semantic caches decide, so it is what the learned risk is compared with.
std::unique_ptr<RiskModel> MakeFixedRisk(Distance distance);

}  // namespace reprise
