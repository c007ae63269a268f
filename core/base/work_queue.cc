#include "core/base/work_queue.h"

#include <pthread.h>

#include <utility>

#include "core/base/cpu.h"

namespace reprise {

WorkQueue::WorkQueue(Options options) : options_(std::move(options)), alarms_(options_.threads) {
  for (auto& alarm : alarms_) threads_.emplace_back([this, &alarm] { Work(alarm); });
}

WorkQueue::~WorkQueue() {
  {
    const MutexLock lock(mutex_);
    stopping_ = true;
  }
  for (auto& alarm : alarms_) alarm.notify_one();
  threads_.clear();
}

bool WorkQueue::TryPush(Task task) {
  std::condition_variable* alarm = nullptr;
  {
    const MutexLock lock(mutex_);
    if (stopping_ || tasks_.size() >= options_.max_waiting) return false;
    tasks_.push_back(std::move(task));
    if (asleep_.empty()) return true;
    alarm = asleep_.back();
    asleep_.pop_back();
  }
  alarm->notify_one();
  return true;
}

void WorkQueue::Drain() {
  if (options_.threads == 0) {
    while (RunNext(/*alarm=*/nullptr)) {
    }
  }
  MutexLock lock(mutex_);
  while (running_ > 0 || (options_.threads > 0 && !tasks_.empty())) lock.Wait(idle_);
}

size_t WorkQueue::waiting() const {
  const MutexLock lock(mutex_);
  return tasks_.size();
}

void WorkQueue::Work(std::condition_variable& alarm) {
  pthread_setname_np(pthread_self(), options_.name.c_str());
  if (options_.background) MoveThisThreadToBackground();
  while (RunNext(&alarm)) {
  }
}

bool WorkQueue::RunNext(std::condition_variable* alarm) {
  Task task;
  {
    MutexLock lock(mutex_);
    while (alarm != nullptr && tasks_.empty() && !stopping_) {
      asleep_.push_back(alarm);
      lock.Wait(*alarm);
      std::erase(asleep_, alarm);  // It may have woken uncalled.
    }
    if (tasks_.empty() || stopping_) return false;
    task = std::move(tasks_.front());
    tasks_.pop_front();
    ++running_;
  }
  task();
  task = nullptr;  // What it captured is released before anyone is told that it has finished.
  const MutexLock lock(mutex_);
  if (--running_ == 0) idle_.notify_all();
  return true;
}

}  // namespace reprise
