#pragma once

#include <span>
#include <string>

#include "absl/status/statusor.h"
#include "cli/replay/dataset.h"
#include "cli/replay/remembering_embedder.h"
#include "core/risk/prior.h"

namespace reprise::cli {

// Replays each dataset, in each style of answer that suits it, under `current`, and fits new
// weights to whether each candidate was truly wrong. What the cache remembers depends on the
// weights that it runs with, so a fit is worth repeating on its own result.
absl::StatusOr<RiskPrior> FitPrior(std::span<const Dataset> datasets, const RiskPrior& current,
                                   const RememberingModels& models);

// As the rows of core/risk/prior_weights.inc.
std::string FormatPrior(const RiskPrior& prior);

}  // namespace reprise::cli
