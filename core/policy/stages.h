#pragma once

namespace reprise {

// One of CLCB-SC-LS's sequences of stages, counted in a prompt's calls or in all arrivals.
class Stages {
 public:
  // `earlier` is what was counted before the first stage: a log's share, for a warm start.
  explicit Stages(double earlier) : earlier_(earlier) {}
  Stages() = default;

  void Count() { ++current_; }

  // Whether this stage's count has reached 1 + sqrt(span * the count of all earlier stages).
  // `span` is T/m for a prompt's calls and T for arrivals.
  bool IsOver(double span) const;

  void StartNext() {
    earlier_ += current_;
    current_ = 0;
  }

 private:
  double current_ = 0;
  double earlier_ = 0;
};

}  // namespace reprise
