#include "server/net/event_loop.h"

#include <pthread.h>
#include <sys/eventfd.h>

#include <algorithm>
#include <cerrno>
#include <csignal>
#include <future>
#include <system_error>
#include <utility>

#include "absl/cleanup/cleanup.h"
#include "absl/strings/str_cat.h"

namespace reprise::server {
namespace {

constexpr size_t kMaxThreadNameBytes = 15;
constexpr absl::Duration kLongestWait = absl::Hours(1);
constexpr int kWithdrawn = -1;

}  // namespace

absl::StatusOr<std::unique_ptr<EventLoop>> EventLoop::Create(const std::string& name) {
  Descriptor epoll(epoll_create1(EPOLL_CLOEXEC));
  Descriptor bell(eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK));
  // Edge-triggered, so the bell's count never needs reading.
  epoll_event rung{.events = EPOLLIN | EPOLLET, .data = {.fd = bell.get()}};
  if (!epoll.valid() || !bell.valid() ||
      epoll_ctl(epoll.get(), EPOLL_CTL_ADD, bell.get(), &rung) != 0) {
    return absl::ErrnoToStatus(errno, "cannot start an event loop");
  }
  std::unique_ptr<EventLoop> loop(new EventLoop(std::move(epoll), std::move(bell)));

  // A thread inherits its signal mask.
  sigset_t blocked;
  sigset_t before;
  sigemptyset(&blocked);
  for (const int signal : {SIGPIPE, SIGINT, SIGTERM, SIGHUP}) sigaddset(&blocked, signal);
  pthread_sigmask(SIG_BLOCK, &blocked, &before);
  const absl::Cleanup restore = [&before] { pthread_sigmask(SIG_SETMASK, &before, nullptr); };
  try {
    loop->thread_ = std::thread(&EventLoop::Run, loop.get());
  } catch (const std::system_error& error) {
    return absl::ResourceExhaustedError(absl::StrCat("cannot start a thread: ", error.what()));
  }
  pthread_setname_np(loop->thread_.native_handle(), name.substr(0, kMaxThreadNameBytes).c_str());
  return loop;
}

EventLoop::EventLoop(Descriptor epoll, Descriptor bell)
    : epoll_(std::move(epoll)), bell_(std::move(bell)) {}

void EventLoop::Post(Task task) {
  {
    const MutexLock lock(mutex_);
    tasks_.push_back(std::move(task));
    if (tasks_.size() > 1) return;
  }
  eventfd_write(bell_.get(), 1);
}

void EventLoop::Await(Task task) {
  std::packaged_task<void()> awaited(std::move(task));
  const std::future<void> done = awaited.get_future();
  Post(std::move(awaited));
  done.wait();
}

void EventLoop::Stop() {
  if (!thread_.joinable()) return;
  Post([this] { stopping_ = true; });
  thread_.join();
}

bool EventLoop::Watch(int descriptor, uint32_t events, Watcher& watcher) {
  watchers_.resize(std::max(watchers_.size(), static_cast<size_t>(descriptor) + 1));
  epoll_event wanted{.events = events, .data = {.fd = descriptor}};
  const int operation = watchers_[descriptor] == nullptr ? EPOLL_CTL_ADD : EPOLL_CTL_MOD;
  if (epoll_ctl(epoll_.get(), operation, descriptor, &wanted) != 0) return false;
  watchers_[descriptor] = &watcher;
  return true;
}

void EventLoop::Unwatch(int descriptor) {
  if (std::cmp_greater_equal(descriptor, watchers_.size())) return;
  watchers_[descriptor] = nullptr;
  epoll_ctl(epoll_.get(), EPOLL_CTL_DEL, descriptor, nullptr);
  for (epoll_event& event : collected_) {
    if (event.data.fd == descriptor) event.data.fd = kWithdrawn;
  }
}

void EventLoop::Run() {
  while (true) {
    const int count =
        epoll_wait(epoll_.get(), events_.data(), kEventsPerWait, MillisecondsToWait());
    now_ = age_.Elapsed();
    collected_ = std::span(events_).first(std::max(count, 0));
    for (const epoll_event& event : collected_) {
      const int descriptor = event.data.fd;
      if (descriptor == bell_.get()) {
        RunTasks();
      } else if (descriptor != kWithdrawn) {
        watchers_[descriptor]->OnReady(descriptor, event.events);
      }
    }
    collected_ = {};
    RunTimers();
    if (stopping_) {
      const MutexLock lock(mutex_);
      if (tasks_.empty()) return;
    }
  }
}

int EventLoop::MillisecondsToWait() const {
  if (timers_.empty()) return -1;
  const absl::Duration left =
      std::clamp(timers_.begin()->first - now_, absl::ZeroDuration(), kLongestWait);
  return static_cast<int>(absl::ToInt64Milliseconds(absl::Ceil(left, absl::Milliseconds(1))));
}

void EventLoop::RunTasks() {
  std::vector<Task> batch;
  {
    const MutexLock lock(mutex_);
    batch.swap(tasks_);
  }
  for (Task& task : batch) std::exchange(task, nullptr)();
}

void EventLoop::RunTimers() {
  // Counted, so that a timer which keeps setting itself for now cannot starve the sockets.
  for (size_t turns = timers_.size(); turns > 0; --turns) {
    if (timers_.empty() || timers_.begin()->first > now_) return;
    Timer& timer = *timers_.begin()->second;
    timer.Dequeue();
    if (timer.due_ <= now_) {
      timer.on_due_();
    } else {
      timer.Set(timer.due_);
    }
  }
}

void EventLoop::Timer::Set(LoopTime due) {
  due_ = due;
  if (due == kNever || (queued_ && (*queued_)->first <= due)) return;
  Dequeue();
  queued_ = loop_.timers_.emplace(due, this);
}

void EventLoop::Timer::Dequeue() {
  if (queued_) loop_.timers_.erase(*queued_);
  queued_.reset();
}

}  // namespace reprise::server
