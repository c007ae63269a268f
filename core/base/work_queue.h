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

// A bounded queue of tasks, started in order on a fixed number of threads. The thread that worked
// last is woken first, since what it needs is still in the processor's cache. Thread-safe.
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
  void Work(std::condition_variable& alarm);
  // Runs the next task. False if there is none, or on stopping. Given an alarm, it waits for one.
  bool RunNext(std::condition_variable* alarm);

  const Options options_;
  mutable Mutex mutex_;
  std::vector<std::condition_variable> alarms_;                           // One for each thread.
  std::vector<std::condition_variable*> asleep_ ABSL_GUARDED_BY(mutex_);  // The latest last.
  std::condition_variable idle_;
  std::deque<Task> tasks_ ABSL_GUARDED_BY(mutex_);
  int running_ ABSL_GUARDED_BY(mutex_) = 0;
  bool stopping_ ABSL_GUARDED_BY(mutex_) = false;
  std::vector<std::jthread> threads_;
};

}  // namespace reprise
