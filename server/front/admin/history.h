#pragma once

#include <condition_variable>
#include <deque>
#include <functional>
#include <thread>

#include "absl/time/time.h"
#include "core/base/clock.h"
#include "core/base/mutex.h"
#include "reprise/v1/admin.pb.h"

namespace reprise::server {

// Samples the statistics over time, in bounded memory. A young server's samples are seconds apart.
// Whenever there are too many, every other one goes, until they span a day; then the oldest does.
// Thread-safe.
class History {
 public:
  // `read` is called from a thread of this object's, and by Samples.
  History(const Clock& clock, std::function<v1::Stats()> read);
  ~History();

  // Ends with the present.
  v1::History Samples();

 private:
  void SampleUntilStopped();
  v1::History::Sample Present() const;
  void KeepIfDue(const v1::History::Sample& sample) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const Clock& clock_;
  const std::function<v1::Stats()> read_;

  Mutex mutex_;
  std::condition_variable stop_;
  bool stopping_ ABSL_GUARDED_BY(mutex_) = false;
  absl::Duration interval_ ABSL_GUARDED_BY(mutex_);
  std::deque<v1::History::Sample> samples_ ABSL_GUARDED_BY(mutex_);
  std::jthread sampler_;
};

}  // namespace reprise::server
