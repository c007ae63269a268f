#pragma once

#include <functional>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "cli/replay/score.h"
#include "cli/replay/simulated_checker.h"
#include "cli/replay/traffic.h"
#include "core/embed/embedder.h"
#include "core/engine/engine.h"
#include "core/risk/risk_model.h"

namespace reprise::cli {

struct ReplayOptions {
  EngineOptions engine;
  SimulatedCheckOptions check;
  absl::Duration interval = absl::Milliseconds(10);  // Between requests, on the engine's clock.
  std::function<void(const Traffic::Request&)> before_request;  // May be empty.
};

// Sends the traffic through a new engine, in one scope. Its background work is finished after each
// request, so the same arguments always give the same score. A fault that the proxy would absorb is
// an error here, because the score would mislead.
absl::StatusOr<ReplayScore> Replay(const Traffic& traffic, const ReplayOptions& options,
                                   const Embedder& embedder, RiskModel& risk);

}  // namespace reprise::cli
