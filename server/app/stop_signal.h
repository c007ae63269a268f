#pragma once

#include <csignal>

#include "absl/time/time.h"

namespace reprise::server {

// Turns SIGTERM and SIGINT into something to wait for. Make it before the process has any other
// thread. A closed socket or a file size limit then gives an error, where it would give a signal.
class StopSignal {
 public:
  StopSignal();

  // Whether a signal came within `timeout`. Each signal ends one wait.
  bool Wait(absl::Duration timeout = absl::InfiniteDuration()) const;

 private:
  sigset_t signals_{};
};

}  // namespace reprise::server
