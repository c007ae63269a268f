#pragma once

#include <deque>
#include <utility>

#include "absl/functional/any_invocable.h"
#include "core/base/mutex.h"

namespace reprise::server {

// Runs tasks one at a time and in order, on the threads that bring them, with no lock held. So a
// task may call out to code that brings another task, and nobody ever waits.
class Strand {
 public:
  using Task = absl::AnyInvocable<void()>;

  // True if `task` has run; false if it was left to the thread that is running others. The caller
  // keeps the strand alive until this returns.
  bool Run(Task task) {
    {
      const MutexLock lock(mutex_);
      if (std::exchange(running_, true)) {
        waiting_.push_back(std::move(task));
        return false;
      }
    }
    while (task != nullptr) {
      task();
      task = Next();
    }
    return true;
  }

 private:
  Task Next() {
    const MutexLock lock(mutex_);
    running_ = !waiting_.empty();
    if (!running_) return nullptr;
    Task next = std::move(waiting_.front());
    waiting_.pop_front();
    return next;
  }

  Mutex mutex_;
  bool running_ ABSL_GUARDED_BY(mutex_) = false;
  std::deque<Task> waiting_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace reprise::server
