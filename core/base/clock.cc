#include "core/base/clock.h"

#include <chrono>

namespace reprise {
namespace {

class RealClock final : public Clock {
 public:
  absl::Time Now() const override { return absl::FromChrono(std::chrono::system_clock::now()); }
};

int64_t SteadyNanos() {
  return std::chrono::nanoseconds(std::chrono::steady_clock::now().time_since_epoch()).count();
}

}  // namespace

const Clock& SystemClock() {
  static const RealClock clock;
  return clock;
}

Stopwatch::Stopwatch() : start_nanos_(SteadyNanos()) {}

absl::Duration Stopwatch::Elapsed() const {
  return absl::Nanoseconds(SteadyNanos() - start_nanos_);
}

}  // namespace reprise
