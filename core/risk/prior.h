#pragma once

#include "core/risk/features.h"

namespace reprise {

// The weights that a tenant's risk starts from. Neighbours' votes mean less when the judge that
// counts them errs, so there is a set for each case.
struct RiskPrior {
  Features sharp{};
  Features blurred{};
};

// Fitted by `reprise fit-prior`, with all-MiniLM-L6-v2's vectors.
RiskPrior ShippedPrior();

}  // namespace reprise
