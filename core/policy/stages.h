#pragma once

namespace reprise {

// One of CLCB-SC-LS's sequences of stages, counted in a prompt's calls or in all arrivals.
class Stages {
 public:
  void Count() { ++current_; }
  // Counts what a log recorded, as if it had been an earlier stage.
  void CountEarlier(double count) { earlier_ += count; }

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
