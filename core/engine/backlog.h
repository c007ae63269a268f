#pragma once

#include <cstddef>
#include <deque>
#include <functional>

#include "core/base/mutex.h"
#include "core/base/work_queue.h"
#include "core/engine/remembered.h"

namespace reprise {

// Prompts that all wait for the same step, such as the whole cache after a start. They take turns
// with a queue's other tasks, so that none of those waits for them all. Thread-safe.
class Backlog {
 public:
  // `queue` must never be full, and must be destroyed first.
  Backlog(WorkQueue& queue, size_t limit, std::function<void(PromptId)> step);

  // False when `limit` are waiting.
  [[nodiscard]] bool TryAdd(PromptId id);

 private:
  void AskForTurns() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void TakeTurn();

  WorkQueue& queue_;
  const size_t limit_;
  const std::function<void(PromptId)> step_;
  Mutex mutex_;
  std::deque<PromptId> waiting_ ABSL_GUARDED_BY(mutex_);
  size_t turns_ ABSL_GUARDED_BY(mutex_) = 0;  // In the queue. Each is for one waiting prompt.
};

}  // namespace reprise
