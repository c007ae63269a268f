// Buying the answers that a log lacks, under a cap.
#pragma once

#include <cstdint>
#include <optional>
#include <span>

#include "absl/status/status.h"
#include "cli/warm/target_cache.h"
#include "cli/warm/traffic_log.h"

namespace reprise::cli {

// A chosen prompt whose answer neither the log nor the proxy has.
struct MissingAnswer {
  const LoggedPrompt* prompt = nullptr;
  v1::CostQuote quote;
  // The prompt's mean cost in the log, or else the whole log's. Nullopt if the log has no costs.
  std::optional<double> logged_cost;
};

// What `missing` cost when it was logged. Nullopt if the log has no costs.
std::optional<double> LoggedCost(std::span<const MissingAnswer> missing);

struct FetchOptions {
  double max_cost = -1;  // Negative until it is given.
  int64_t parallel = 1;
};

struct FetchResult {
  int64_t fetched = 0;
  double spent = 0;
  std::optional<double> over_cap;  // The expected cost of the call that the cap ruled out.
  absl::Status failure;            // What stopped it. All that came before is loaded.
};

// Fetches and loads answers in order. A call starts only if the cap leaves room for the highest of
// three estimates: its logged cost, the dearest answer so far, and the proxy's quote for an answer
// as long as the longest so far. Each answer is loaded as it comes, so a run that is cut short
// loses only the calls in flight.
FetchResult FetchAnswers(std::span<const MissingAnswer> missing, const FetchOptions& options,
                         const TargetCache& cache, const TargetCache::OnRejected& on_rejected);

}  // namespace reprise::cli
