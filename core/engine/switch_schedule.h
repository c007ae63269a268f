#pragma once

#include <cstdint>

#include "core/policy/stages.h"

namespace reprise {

// When to plan again: CLCB-SC-LS's stages, for traffic whose length and prompts are not known.
//
// The horizon doubles as it is reached. Every new prompt ends a stage of its own, so the end of a
// stage only marks the plan stale, and switches keep a least distance that grows with the traffic.
// Not thread-safe.
class SwitchSchedule {
 public:
  explicit SwitchSchedule(int64_t capacity) : capacity_(capacity) {}

  void CountArrival();
  // `stages` are those of the prompt that went upstream, one of `prompts`.
  void CountCall(Stages& stages, int64_t prompts);

  bool IsDue() const;
  // Starts the next period. Returns the factor by which older counts should fade.
  double Switch();

  double horizon() const { return horizon_; }

 private:
  double LeastGap() const;

  const int64_t capacity_;
  double horizon_ = 1024;
  double arrivals_ = 0;
  double since_switch_ = 0;
  Stages arrival_stages_;
  bool stale_ = false;
};

}  // namespace reprise
