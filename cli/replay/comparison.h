// Replays the same traffic through Reprise and through what it is compared with.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "cli/replay/remembering_embedder.h"
#include "cli/replay/replay.h"
#include "server/risk/risk_setup.h"

namespace reprise::cli {

struct ComparisonOptions {
  TrafficOptions traffic;
  ReplayOptions replay;
  server::RiskOptions risk;
  int64_t seed = 1;
  int64_t runs = 1;  // With the seeds from `seed` on.
  bool baselines = true;
  std::vector<double> thresholds = {0.8, 0.9, 0.95};
  std::vector<double> budgets;  // Besides the one in `risk`.
};

// One way to run a cache, and how it did.
struct Contender {
  std::string Name() const;

  Retention retention = Retention::kPlanned;
  // With a threshold it is a plain semantic cache. Otherwise it has Reprise's serve rule.
  std::optional<double> threshold;
  std::optional<double> max_wrong;  // Unset where a fixed distance decides.
  ReplayScore score;
  SimulatedCheckOptions check;  // Only the learned risk can use checks.
};

// The first contender is Reprise as the options set it.
absl::StatusOr<std::vector<Contender>> Compare(std::span<const Dataset> parts,
                                               const ComparisonOptions& options,
                                               const RememberingModels& models);

}  // namespace reprise::cli
