#include "core/base/work_queue.h"

#include <pthread.h>
#include <sys/resource.h>
#include <unistd.h>

#include <utility>

namespace reprise {
namespace {

constexpr int kBackgroundNiceness = 10;

}  // namespace

WorkQueue::WorkQueue(Options options) : options_(std::move(options)) {
  for (int i = 0; i < options_.threads; ++i) threads_.emplace_back([this] { Work(); });
}

WorkQueue::~WorkQueue() {
  {
    const MutexLock lock(mutex_);
    stopping_ = true;
  }
  pushed_.notify_all();
  threads_.clear();
}

bool WorkQueue::TryPush(Task task) {
  {
    const MutexLock lock(mutex_);
    if (stopping_ || tasks_.size() >= options_.max_waiting) return false;
    tasks_.push_back(std::move(task));
  }
  pushed_.notify_one();
  return true;
}

void WorkQueue::Drain() {
  if (options_.threads == 0) {
    while (RunNext(/*wait=*/false)) {
    }
  }
  MutexLock lock(mutex_);
  while (running_ > 0 || (options_.threads > 0 && !tasks_.empty())) lock.Wait(idle_);
}

size_t WorkQueue::waiting() const {
  const MutexLock lock(mutex_);
  return tasks_.size();
}

void WorkQueue::Work() {
  pthread_setname_np(pthread_self(), options_.name.c_str());
  if (options_.background) setpriority(PRIO_PROCESS, gettid(), kBackgroundNiceness);
  while (RunNext(/*wait=*/true)) {
  }
}

bool WorkQueue::RunNext(bool wait) {
  Task task;
  {
    MutexLock lock(mutex_);
    while (wait && tasks_.empty() && !stopping_) lock.Wait(pushed_);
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
