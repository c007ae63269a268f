#pragma once

#include <condition_variable>
#include <cstdint>
#include <memory>

#include "absl/time/time.h"
#include "core/base/mutex.h"

namespace reprise::server {

// Bounds the requests that wait for a lookup or the upstream, by number and by size. Thread-safe.
// It is shared, because an upstream may hold on to a cancelled request for a moment.
class Admission : public std::enable_shared_from_this<Admission> {
 public:
  // One request's place, given up on destruction.
  class Place {
   public:
    Place(std::shared_ptr<Admission> owner, int64_t bytes)
        : owner_(std::move(owner)), bytes_(bytes) {}
    Place(const Place&) = delete;
    Place& operator=(const Place&) = delete;
    ~Place();

   private:
    std::shared_ptr<Admission> owner_;
    int64_t bytes_;
  };

  Admission(int64_t max_requests, int64_t max_bytes)
      : max_requests_(max_requests), max_bytes_(max_bytes) {}

  // Null when full. A request that is alone always gets in.
  std::unique_ptr<Place> Enter(size_t body_bytes);

  int64_t requests() const;
  // Gives up after `timeout`.
  void WaitUntilEmpty(absl::Duration timeout);

 private:
  const int64_t max_requests_;
  const int64_t max_bytes_;
  mutable Mutex mutex_;
  std::condition_variable emptied_;
  int64_t requests_ ABSL_GUARDED_BY(mutex_) = 0;
  int64_t bytes_ ABSL_GUARDED_BY(mutex_) = 0;
};

}  // namespace reprise::server
