#pragma once

#include <condition_variable>
#include <deque>
#include <utility>

#include "core/base/mutex.h"

namespace reprise {

// Carries values from a server's threads to the test's.
template <typename T>
class Mailbox {
 public:
  void Put(T value) {
    const MutexLock lock(mutex_);
    values_.push_back(std::move(value));
    filled_.notify_one();
  }

  // Waits for the oldest.
  T Take() {
    MutexLock lock(mutex_);
    while (values_.empty()) lock.Wait(filled_);
    T value = std::move(values_.front());
    values_.pop_front();
    return value;
  }

  bool empty() {
    const MutexLock lock(mutex_);
    return values_.empty();
  }

 private:
  Mutex mutex_;
  std::condition_variable filled_;
  std::deque<T> values_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace reprise
