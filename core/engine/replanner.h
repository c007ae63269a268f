#pragma once

#include <cstdint>

#include "core/base/work_queue.h"
#include "core/engine/engine_state.h"

namespace reprise {

// CLCB-SC-LS's switch, off the request path: it copies out the remembered prompts and their links,
// runs Reverse Greedy on them, and marks the result as the main set.
class Replanner {
 public:
  explicit Replanner(EngineState& state);

  // Starts a switch if one is due. While everything fits there is nothing to choose, so none is.
  void Consider() ABSL_EXCLUSIVE_LOCKS_REQUIRED(state_.mutex);

  int64_t switches() const ABSL_EXCLUSIVE_LOCKS_REQUIRED(state_.mutex) { return switches_; }
  void Drain() { planning_.Drain(); }

 private:
  void Switch(double fade);

  EngineState& state_;
  bool running_ ABSL_GUARDED_BY(state_.mutex) = false;
  int64_t switches_ ABSL_GUARDED_BY(state_.mutex) = 0;
  int64_t evictions_seen_ ABSL_GUARDED_BY(state_.mutex) = 0;
  WorkQueue planning_;
};

}  // namespace reprise
