// Buying the answers that a log lacks, under a cap.
#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "absl/status/status.h"
#include "cli/warm/target_cache.h"
#include "cli/warm/traffic_log.h"

namespace reprise::cli {

// What answering `missing` would cost: each prompt's logged mean, or else the whole log's. Nullopt
// if the log has no costs.
std::optional<double> EstimateCost(std::span<const LoggedPrompt* const> missing,
                                   std::span<const LoggedPrompt> log);

struct FetchOptions {
  double max_cost = -1;  // Negative until it is given.
  int64_t parallel = 1;
};

struct FetchResult {
  int64_t fetched = 0;
  double spent = 0;
  bool reached_cap = false;
  absl::Status failure;  // What stopped it. All that came before is loaded.
};

// Fetches and loads answers in order. A call starts only if the cap leaves room for it to be as
// dear as its prompt's logged mean, and as the dearest answer so far. Each answer is loaded as it
// comes, so a run that is cut short loses only the calls in flight.
FetchResult FetchAnswers(std::span<const LoggedPrompt* const> missing, const FetchOptions& options,
                         const TargetCache& cache, const TargetCache::OnRejected& on_rejected);

}  // namespace reprise::cli
