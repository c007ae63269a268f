#pragma once

#include <optional>

#include "absl/strings/string_view.h"
#include "core/types/types.h"

namespace reprise {

// A held answer, beside the one that the upstream has just given to `prompt`.
struct AnswerPair {
  absl::string_view prompt;
  absl::string_view fresh;
  absl::string_view held;
};

// How far a judge can be trusted.
struct JudgeError {
  double false_alarms = 0;  // The share of right answers that it calls wrong.
  double oversights = 0;    // The share of wrong answers that it calls right.

  // The chance that it disagrees with an answer that has this risk.
  double ChanceOfDisagreeing(double risk) const {
    return false_alarms + ((1 - false_alarms - oversights) * risk);
  }
  // What is left of that risk if it agrees.
  double RiskIfItAgrees(double risk) const {
    return risk * oversights / (1 - ChanceOfDisagreeing(risk));
  }
};

struct Opinion {
  bool agrees = false;
  JudgeError error;
};

struct JudgeSpending {
  Usage usage;
  double money = 0;
};

// Says whether a held answer would have done.
class Judge {
 public:
  virtual ~Judge() = default;

  // Nullopt if it cannot say. May block, within a deadline.
  virtual std::optional<Opinion> Compare(const AnswerPair& answers) = 0;
  // Thread-safe.
  virtual JudgeSpending spending() const { return {}; }
};

}  // namespace reprise
