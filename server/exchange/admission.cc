#include "server/exchange/admission.h"

#include <algorithm>

#include "core/base/clock.h"

namespace reprise::server {
namespace {

constexpr absl::Duration kLongestWait = absl::Hours(1);  // Longer ones overflow std::chrono.

}  // namespace

Admission::Place::~Place() {
  const MutexLock lock(owner_->mutex_);
  owner_->bytes_ -= bytes_;
  if (--owner_->requests_ == 0) owner_->emptied_.notify_all();
}

std::unique_ptr<Admission::Place> Admission::Enter(size_t body_bytes) {
  const auto bytes = static_cast<int64_t>(body_bytes);
  const MutexLock lock(mutex_);
  if (requests_ > 0 && (requests_ >= max_requests_ || bytes_ + bytes > max_bytes_)) return nullptr;
  ++requests_;
  bytes_ += bytes;
  return std::make_unique<Place>(shared_from_this(), bytes);
}

int64_t Admission::requests() const {
  const MutexLock lock(mutex_);
  return requests_;
}

void Admission::WaitUntilEmpty(absl::Duration timeout) {
  const Stopwatch waited;
  MutexLock lock(mutex_);
  while (requests_ > 0 && waited.Elapsed() < timeout) {
    lock.WaitFor(emptied_, std::min(timeout - waited.Elapsed(), kLongestWait));
  }
}

}  // namespace reprise::server
