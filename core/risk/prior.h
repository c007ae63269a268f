#pragma once

#include "core/risk/features.h"

namespace reprise {

// The weights that a tenant's risk starts from, for each AnswerKind.
struct RiskPrior {
  Features canned{};
  Features free_text{};
};

// Fitted by `reprise fit-prior`, with all-MiniLM-L6-v2's vectors.
RiskPrior ShippedPrior();
// And with those of `--embedder multilingual`.
RiskPrior MultilingualPrior();

}  // namespace reprise
