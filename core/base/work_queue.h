#pragma once

#include <condition_variable>
#include <cstddef>
#include <deque>
#include <string>
#include <thread>
#include <vector>

#include "absl/functional/any_invocable.h"
#include "core/base/mutex.h"

namespace reprise {

// A bounded queue of tasks, started in order on a fixed number of threads. Thread-safe.
class WorkQueue {
 public:
  using Task = absl::AnyInvocable<void()>;

  struct Options {
    std::string name;  // Of the threads, as `top` shows it: at most 15 characters.
    int threads = 1;   // With none, tasks wait for Drain.
    size_t max_waiting = 1024;
    bool background = false;  // Yields the processor to threads that serve requests.
  };

  explicit WorkQueue(Options options);
  // Finishes the running tasks and drops the waiting ones.
  ~WorkQueue();

  // False, and `task` is dropped, when the queue is full.
  [[nodiscard]] bool TryPush(Task task);

  // Returns when no task is waiting or running. With no threads, the caller runs them.
  void Drain();

  size_t waiting() const;

 private:
  void Work();
  // Runs the next task. False if there is none or, when told to wait for one, on stopping.
  bool RunNext(bool wait);

  const Options options_;
  mutable Mutex mutex_;
  std::condition_variable pushed_;
  std::condition_variable idle_;
  std::deque<Task> tasks_ ABSL_GUARDED_BY(mutex_);
  int running_ ABSL_GUARDED_BY(mutex_) = 0;
  bool stopping_ ABSL_GUARDED_BY(mutex_) = false;
  std::vector<std::jthread> threads_;
};

}  // namespace reprise
