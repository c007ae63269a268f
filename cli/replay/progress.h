#pragma once

#include <cstdint>
#include <string>

#include "absl/time/time.h"
#include "core/base/clock.h"

namespace reprise::cli {

// Shows on standard error how far a long job has come: in place on a terminal, and otherwise as a
// line now and then. A job that ends quickly shows nothing.
class ProgressLine {
 public:
  ProgressLine();
  ProgressLine(const ProgressLine&) = delete;
  ProgressLine& operator=(const ProgressLine&) = delete;
  ~ProgressLine();

  void Begin(std::string task, int64_t steps);
  void Step();

 private:
  const bool terminal_;
  const Stopwatch stopwatch_;
  absl::Duration next_showing_ = absl::Seconds(1);
  std::string task_;
  int64_t steps_ = 0;
  int64_t done_ = 0;
};

}  // namespace reprise::cli
