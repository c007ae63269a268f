#pragma once

#include <pthread.h>

#include <csignal>

namespace reprise {

// Holds back SIGTERM and SIGINT for Wait. Make it before any thread starts, so that all inherit
// that.
class StopSignals {
 public:
  StopSignals() {
    sigemptyset(&signals_);
    sigaddset(&signals_, SIGTERM);
    sigaddset(&signals_, SIGINT);
    pthread_sigmask(SIG_BLOCK, &signals_, nullptr);
  }

  // Returns at the first of them. A second then ends the process at once.
  void Wait() {
    int signal = 0;
    sigwait(&signals_, &signal);
    pthread_sigmask(SIG_UNBLOCK, &signals_, nullptr);
  }

 private:
  sigset_t signals_{};
};

}  // namespace reprise
