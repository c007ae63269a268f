#include "core/engine/engine_state.h"

#include <algorithm>

namespace reprise {
namespace {

// Stamps are stored to the microsecond.
constexpr absl::Duration kStampStep = absl::Microseconds(1);
// A stamp further ahead than this is a broken clock, and following it would break ours.
constexpr absl::Duration kMostSkew = absl::Hours(1);
// The same two texts can score this much apart, by the way that their vectors were compared.
constexpr float kSimilarityNoise = 0.002F;
constexpr absl::Duration kLongestReviewPeriod = absl::Hours(24);

uint64_t RandomSeed() {
  std::random_device device;
  return (uint64_t{device()} << 32) | device();
}

}  // namespace

EngineState::EngineState(const EngineOptions& options, const Engine::Parts& parts)
    : options(options),
      embedder(parts.embedder),
      risk(parts.risk),
      clock(parts.clock),
      telemetry(parts.telemetry),
      checker(parts.checker),
      memory(this->options, listeners),
      schedule(options.capacity),
      hits(options.max_bytes),
      review_sample(std::min(options.lifetime, kLongestReviewPeriod),
                    options.seed ? ~*options.seed : RandomSeed()),
      ids_(options.seed ? *options.seed : RandomSeed()) {}

absl::Time EngineState::Stamp() {
  const absl::Time now = absl::FromUnixMicros(absl::ToUnixMicros(clock.Now()));
  return last_stamp_ = std::max(now, last_stamp_ + kStampStep);
}

bool EngineState::Witness(absl::Time stamp) {
  if (stamp < clock.Now() + kMostSkew) last_stamp_ = std::max(last_stamp_, stamp);
  return stamp <= last_stamp_;
}

EntryId EngineState::NewEntryId() {
  EntryId id = 0;
  while (id == 0 || memory.FindByEntry(id) != nullptr) id = ids_();
  return id;
}

Confidence EngineState::CurrentConfidence() const {
  return {.prompts = static_cast<double>(std::max<int64_t>(1, memory.prompts())),
          .horizon = schedule.horizon(),
          .scale = options.confidence_scale};
}

CostTally EngineState::CostsOf(const Remembered& prompt) const {
  if (prompt.costs.calls > 0 || !prompt.entry) return prompt.costs;
  const double scale = cost_scales.Of(prompt.prompt->address.family).value_or(0);
  return {.calls = 1, .total = std::max(scale, prompt.entry->answer.cost)};
}

double EngineState::CostBound(const Digest& family, const CostTally& costs,
                              double input_cost) const {
  return ScaledCostBound(costs, input_cost, cost_scales.Of(family).value_or(costs.mean()),
                         CurrentConfidence());
}

void EngineState::BarEntry(EntryId id, float similarity) {
  Remembered* const barred = memory.FindByEntry(id);
  if (barred == nullptr) return;
  barred->wrong_at_similarity =
      std::max(barred->wrong_at_similarity, similarity + kSimilarityNoise);
  listeners.OnChanged(barred->prompt->address.key);
  listeners.OnAnswered(barred->prompt->address.key);
}

}  // namespace reprise
