#pragma once

#include "absl/status/status.h"
#include "absl/time/time.h"
#include "core/base/clock.h"
#include "core/base/mutex.h"

namespace reprise::server {

// Spares callers the wait for a service that keeps failing. After a few failures in a row it lets
// one call through per pause, and the pause doubles until a call succeeds. Thread-safe.
class Breaker {
 public:
  struct Options {
    int failures = 3;  // In a row, before the first pause.
    absl::Duration first_pause = absl::Seconds(2);
    absl::Duration longest_pause = absl::Seconds(30);
  };

  // `clock` must outlive the breaker.
  Breaker(const Clock& clock, const Options& options) : clock_(clock), options_(options) {}

  // If this is OK, make the call and Report how it went.
  absl::Status Admit();
  void Report(const absl::Status& result);

 private:
  const Clock& clock_;
  const Options options_;
  Mutex mutex_;
  int failures_ ABSL_GUARDED_BY(mutex_) = 0;
  bool probing_ ABSL_GUARDED_BY(mutex_) = false;
  absl::Status last_failure_ ABSL_GUARDED_BY(mutex_);
  absl::Time failed_at_ ABSL_GUARDED_BY(mutex_);
  absl::Duration pause_ ABSL_GUARDED_BY(mutex_) = options_.first_pause;
};

}  // namespace reprise::server
