#pragma once

#include <functional>
#include <string>

#include "absl/time/time.h"
#include "core/store/store.h"
#include "reprise/v1/admin.pb.h"

namespace reprise::server {

// Carries the counts of requests, spending and savings from one run to the next, in the store.
// Metrics do not use it, since Prometheus expects a counter to start again. Thread-safe.
class LastingTotals {
 public:
  // `read` gives this run's statistics, and is called from the store's thread. Runs in shadow mode
  // are counted apart, since they save nothing.
  LastingTotals(Store& store, bool shadow, absl::Time started_at, std::function<v1::Stats()> read);
  ~LastingTotals();
  LastingTotals(const LastingTotals&) = delete;
  LastingTotals& operator=(const LastingTotals&) = delete;

  // This run's statistics, with the counts of earlier runs added.
  v1::Stats Read() const;

 private:
  std::string Save() const;

  Store& store_;
  const std::string name_;
  const std::function<v1::Stats()> read_;
  v1::Stats earlier_;
};

}  // namespace reprise::server
