#include "cli/replay/progress.h"

#include <unistd.h>

#include <cstdio>
#include <utility>

#include "absl/strings/str_format.h"

namespace reprise::cli {
namespace {

constexpr absl::string_view kClearLine = "\r\x1b[K";
constexpr absl::Duration kTerminalPeriod = absl::Milliseconds(200);
constexpr absl::Duration kLogPeriod = absl::Seconds(10);

}  // namespace

ProgressLine::ProgressLine() : terminal_(isatty(STDERR_FILENO) != 0) {}

ProgressLine::~ProgressLine() {
  if (terminal_) absl::FPrintF(stderr, "%s", kClearLine);
}

void ProgressLine::Begin(std::string task, int64_t steps) {
  task_ = std::move(task);
  steps_ = steps;
  done_ = 0;
}

void ProgressLine::Step() {
  ++done_;
  const absl::Duration elapsed = stopwatch_.Elapsed();
  if (elapsed < next_showing_) return;
  next_showing_ = elapsed + (terminal_ ? kTerminalPeriod : kLogPeriod);
  absl::FPrintF(stderr, "%s%s: %d of %d requests%s", terminal_ ? kClearLine : "", task_, done_,
                steps_, terminal_ ? "" : "\n");
}

}  // namespace reprise::cli
