#include "core/engine/switch_schedule.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace reprise {
namespace {

constexpr double kLeastGap = 100;
// The longest stage, in least gaps: even settled traffic is looked at again.
constexpr double kLongestStage = 16;
// Counts halve over this many requests for each entry of capacity, and no faster than the least.
constexpr double kHalfLifePerEntry = 10;
constexpr double kLeastHalfLife = 2000;

}  // namespace

void SwitchSchedule::CountArrival() {
  ++since_switch_;
  if (++arrivals_ > horizon_) horizon_ *= 2;
  arrival_stages_.Count();
  if (arrival_stages_.IsOver(horizon_)) {
    arrival_stages_.StartNext();
    stale_ = true;
  }
}

void SwitchSchedule::CountCall(Stages& stages, int64_t prompts) {
  stages.Count();
  if (stages.IsOver(horizon_ / static_cast<double>(prompts))) {
    stages.StartNext();
    stale_ = true;
  }
}

bool SwitchSchedule::IsDue() const {
  return since_switch_ >= LeastGap() * (stale_ ? 1 : kLongestStage);
}

double SwitchSchedule::Switch() {
  stale_ = false;
  const double half_life =
      std::max(kLeastHalfLife, kHalfLifePerEntry * static_cast<double>(capacity_));
  return std::exp2(-std::exchange(since_switch_, 0) / half_life);
}

double SwitchSchedule::LeastGap() const {
  return std::max({kLeastGap, static_cast<double>(capacity_) / 4, 4 * std::sqrt(arrivals_)});
}

}  // namespace reprise
