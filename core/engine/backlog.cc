#include "core/engine/backlog.h"

#include <utility>

namespace reprise {

Backlog::Backlog(WorkQueue& queue, size_t limit, std::function<void(PromptId)> step)
    : queue_(queue), limit_(limit), step_(std::move(step)) {}

bool Backlog::TryAdd(PromptId id) {
  const MutexLock lock(mutex_);
  if (waiting_.size() == limit_) return false;
  waiting_.push_back(id);
  AskForTurns();
  return true;
}

// Keeps one more task in the queue than others have there, so that each side gets about half.
void Backlog::AskForTurns() {
  while (turns_ < waiting_.size() && 2 * turns_ <= queue_.waiting() &&
         queue_.TryPush([this] { TakeTurn(); })) {
    ++turns_;
  }
}

void Backlog::TakeTurn() {
  PromptId id;
  {
    const MutexLock lock(mutex_);
    id = waiting_.front();
    waiting_.pop_front();
    --turns_;
    AskForTurns();
  }
  step_(id);
}

}  // namespace reprise
