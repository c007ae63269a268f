#pragma once

#include <cstdint>
#include <random>

#include "core/base/mutex.h"
#include "core/embed/embedder.h"
#include "core/engine/cost_scales.h"
#include "core/engine/engine.h"
#include "core/engine/hit_log.h"
#include "core/engine/listeners.h"
#include "core/engine/memory.h"
#include "core/engine/record_filter.h"
#include "core/engine/review_sample.h"
#include "core/engine/switch_schedule.h"
#include "core/risk/risk_model.h"

namespace reprise {

// Scans hold the engine's lock for this many slots at a time, so that no request waits long.
inline constexpr uint32_t kSlotsPerLock = 256;

// What the request path and the background threads share. One lock covers all that changes. It is
// held only for table work: never while embedding, searching an index, judging or planning.
struct EngineState {
  EngineState(const EngineOptions& options, const Engine::Parts& parts);

  // The present, but later than every earlier stamp, so that requests and purges have one order
  // even when the clock stands still or steps back.
  absl::Time Stamp() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex);
  // Keeps later stamps after one made elsewhere. False if it is too far ahead to be followed.
  bool Witness(absl::Time stamp) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex);

  EntryId NewEntryId() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex);
  Confidence CurrentConfidence() const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex);
  // What the prompt's calls have cost. An answer that was loaded with no cost counts as one dear
  // call, as in CUCB-SC: its length says nothing of what the upstream would have charged.
  CostTally CostsOf(const Remembered& prompt) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex);
  // The optimistic cost, in [0, 1], of a prompt of this family whose like have cost so much.
  double CostBound(const Digest& family, const CostTally& costs, double input_cost) const
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex);

  // Keeps an entry from every prompt that is no closer than one it was wrong for.
  void BarEntry(EntryId id, float similarity) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex);

  const EngineOptions options;
  const Embedder& embedder;
  RiskModel& risk;
  const Clock& clock;
  Telemetry& telemetry;
  const Checker* const checker;  // May be null.

  Mutex mutex;
  Listeners listeners ABSL_GUARDED_BY(mutex);
  Memory memory ABSL_GUARDED_BY(mutex);
  CostScales cost_scales ABSL_GUARDED_BY(mutex);
  SwitchSchedule schedule ABSL_GUARDED_BY(mutex);
  PurgeLog purges ABSL_GUARDED_BY(mutex);
  HitLog hits ABSL_GUARDED_BY(mutex);
  ReviewSample review_sample ABSL_GUARDED_BY(mutex);
  EngineStats::Shadow shadow ABSL_GUARDED_BY(mutex);

 private:
  std::mt19937_64 ids_ ABSL_GUARDED_BY(mutex);
  absl::Time last_stamp_ ABSL_GUARDED_BY(mutex) = absl::InfinitePast();
};

}  // namespace reprise
