#include "server/app/stop_signal.h"

#include <pthread.h>

#include <cerrno>
#include <tuple>

namespace reprise::server {

StopSignal::StopSignal() {
  std::ignore = std::signal(SIGPIPE, SIG_IGN);
  std::ignore = std::signal(SIGXFSZ, SIG_IGN);
  sigemptyset(&signals_);
  sigaddset(&signals_, SIGTERM);
  sigaddset(&signals_, SIGINT);
  pthread_sigmask(SIG_BLOCK, &signals_, nullptr);
}

bool StopSignal::Wait(absl::Duration timeout) const {
  const timespec limit = absl::ToTimespec(timeout);
  const bool forever = timeout == absl::InfiniteDuration();
  while (sigtimedwait(&signals_, nullptr, forever ? nullptr : &limit) < 0) {
    if (errno != EINTR) return false;
  }
  return true;
}

}  // namespace reprise::server
