#include "server/net/breaker.h"

#include <algorithm>

#include "absl/strings/str_cat.h"

namespace reprise::server {

absl::Status Breaker::Admit() {
  const MutexLock lock(mutex_);
  if (failures_ < options_.failures) return absl::OkStatus();
  // A clock that was set back ends the pause instead of stretching it.
  if (probing_ || absl::AbsDuration(clock_.Now() - failed_at_) < pause_) {
    return absl::UnavailableError(
        absl::StrCat("paused after repeated failures: ", last_failure_.message()));
  }
  probing_ = true;
  pause_ = std::min(2 * pause_, options_.longest_pause);
  return absl::OkStatus();
}

void Breaker::Report(const absl::Status& result) {
  const MutexLock lock(mutex_);
  probing_ = false;
  if (result.ok()) {
    failures_ = 0;
    pause_ = options_.first_pause;
    return;
  }
  failures_ = std::min(failures_ + 1, options_.failures);
  last_failure_ = result;
  failed_at_ = clock_.Now();
}

}  // namespace reprise::server
