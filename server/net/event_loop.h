// One thread that waits on sockets, timers and posted tasks. The listener, the HTTP upstream and
// the mock all run on these.
//
// It uses epoll directly because Asio spends a third system call on each request, a read that finds
// nothing or a re-registration, and cannot report that a peer hung up without reading from it.
#pragma once

#include <sys/epoll.h>

#include <array>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <thread>
#include <vector>

#include "absl/functional/any_invocable.h"
#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "core/base/clock.h"
#include "core/base/mutex.h"
#include "server/net/descriptor.h"

namespace reprise::server {

// A moment on a loop's steady clock.
using LoopTime = absl::Duration;
inline constexpr LoopTime kNever = absl::InfiniteDuration();

class EventLoop {
 public:
  using Task = absl::AnyInvocable<void()>;
  class Timer;

  class Watcher {
   public:
    virtual ~Watcher() = default;
    // `events` are epoll's.
    virtual void OnReady(int descriptor, uint32_t events) = 0;
  };

  // Starts the thread, which never gets SIGPIPE or any other signal from outside.
  static absl::StatusOr<std::unique_ptr<EventLoop>> Create(const std::string& name);
  ~EventLoop() { Stop(); }

  // From any thread. Tasks run in order, and never inside this call.
  void Post(Task task);
  // From any other thread: posts `task` and waits for it.
  void Await(Task task);
  // From any other thread: runs what was posted, and what that posts, and joins. The loop's state
  // then belongs to the caller.
  void Stop();

  // The rest is for the loop's own thread.

  // Starts watching, or changes the events. False if the system has no room for that.
  [[nodiscard]] bool Watch(int descriptor, uint32_t events, Watcher& watcher);
  // No event follows this, not even one that was already collected.
  void Unwatch(int descriptor);

  // When the loop last woke.
  LoopTime now() const { return now_; }
  // When `timeout` will have passed. A timeout of zero never does.
  LoopTime After(absl::Duration timeout) const {
    return timeout == absl::ZeroDuration() ? kNever : now_ + timeout;
  }

 private:
  using Timers = std::multimap<LoopTime, Timer*>;
  static constexpr size_t kEventsPerWait = 256;

  EventLoop(Descriptor epoll, Descriptor bell);

  void Run();
  int MillisecondsToWait() const;
  void RunTasks();
  void RunTimers();

  const Descriptor epoll_;
  const Descriptor bell_;  // An eventfd, rung for the first task of each batch.
  const Stopwatch age_;
  LoopTime now_;
  std::vector<Watcher*> watchers_;  // By descriptor.
  std::array<epoll_event, kEventsPerWait> events_{};
  std::span<epoll_event> collected_;
  Timers timers_;
  bool stopping_ = false;

  Mutex mutex_;
  std::vector<Task> tasks_ ABSL_GUARDED_BY(mutex_);
  std::thread thread_;
};

// Made on any thread; set and destroyed on the loop's. Putting it off costs one store, so a timeout
// can be renewed at every read and write.
class EventLoop::Timer {
 public:
  // `on_due` may destroy the timer, as its last act.
  Timer(EventLoop& loop, std::function<void()> on_due) : loop_(loop), on_due_(std::move(on_due)) {}
  Timer(const Timer&) = delete;
  ~Timer() { Dequeue(); }

  // Replaces any earlier setting; kNever cancels it.
  void Set(LoopTime due);

 private:
  friend class EventLoop;
  void Dequeue();

  EventLoop& loop_;
  const std::function<void()> on_due_;
  LoopTime due_ = kNever;
  std::optional<Timers::iterator> queued_;  // For `due_` or earlier.
};

}  // namespace reprise::server
