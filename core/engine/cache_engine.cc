#include "core/engine/cache_engine.h"

#include "absl/strings/str_cat.h"
#include "core/base/status.h"

namespace reprise {
namespace {

constexpr int64_t kMostCapacity = 100'000'000;
constexpr int64_t kLeastBytes = 64 << 10;

absl::Status Validate(const EngineOptions& options) {
  if (options.capacity < 1 || options.capacity > kMostCapacity) {
    return absl::InvalidArgumentError(absl::StrCat("the capacity is ", options.capacity,
                                                   "; it must be from 1 to ", kMostCapacity));
  }
  if (options.max_bytes < kLeastBytes) {
    return absl::InvalidArgumentError(absl::StrCat("the memory limit is ", options.max_bytes,
                                                   " bytes; it must be at least 64KiB"));
  }
  if (options.lifetime <= absl::ZeroDuration()) {
    return absl::InvalidArgumentError(absl::StrCat(
        "the lifetime is ", absl::FormatDuration(options.lifetime), "; it must be positive"));
  }
  if (!(options.confidence_scale >= 0)) {
    return absl::InvalidArgumentError(absl::StrCat(
        "the confidence scale is ", options.confidence_scale, "; it must not be negative"));
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<std::unique_ptr<Engine>> Engine::Create(const EngineOptions& options, Parts parts) {
  REPRISE_RETURN_IF_ERROR(Validate(options));
  return std::make_unique<CacheEngine>(options, parts);
}

CacheEngine::CacheEngine(const EngineOptions& options, const Parts& parts)
    : state_(options, parts), learner_(state_), replanner_(state_) {}

EngineStats CacheEngine::Stats() const {
  const MutexLock lock(state_.mutex);
  EngineStats stats = state_.memory.Stats();
  stats.switches = replanner_.switches();
  stats.shadow = state_.shadow;
  return stats;
}

RiskStats CacheEngine::Risks(const std::optional<Digest>& tenant) const {
  return state_.risk.Stats(tenant);
}

std::vector<SemanticHit> CacheEngine::RecentHits() const {
  const MutexLock lock(state_.mutex);
  return state_.hits.NewestFirst();
}

void CacheEngine::AddListener(ChangeListener& listener) {
  const MutexLock lock(state_.mutex);
  state_.listeners.Add(listener);
}

void CacheEngine::RemoveListener(ChangeListener& listener) {
  const MutexLock lock(state_.mutex);
  state_.listeners.Remove(listener);
}

void CacheEngine::Expire() {
  const absl::Time now = state_.clock.Now();
  for (bool done = false; !done;) {
    const MutexLock lock(state_.mutex);
    done = state_.memory.Expire(now, kSlotsPerLock);
    state_.review_sample.Expire(now);
  }
  learner_.Tidy();
}

void CacheEngine::Drain() {
  Expire();
  learner_.Drain();
  replanner_.Drain();
}

}  // namespace reprise
