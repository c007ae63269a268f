#pragma once

#include <optional>

#include "absl/strings/string_view.h"
#include "core/types/answer_trace.h"
#include "core/types/types.h"

namespace reprise {

// A held answer, beside the one that the upstream has just given to `prompt`.
struct Hearing {
  absl::string_view prompt;
  absl::string_view fresh;
  absl::string_view held;
  const AnswerTrace& fresh_trace;
  const AnswerTrace& held_trace;
  bool same_prompt = false;  // Both answer `prompt`, so to disagree is a false alarm.
};

// A judge's word, with how far it can be trusted.
struct Opinion {
  bool agrees = false;
  double false_alarms = 0;  // The share of right answers that this judge calls wrong.
  double oversights = 0;    // The share of wrong answers that it calls right.

  // The chance that this judge disagrees with an answer that has this risk.
  double ChanceOfDisagreeing(double risk) const {
    return false_alarms + ((1 - false_alarms - oversights) * risk);
  }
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
  virtual std::optional<Opinion> Compare(const Hearing& hearing) = 0;
  // Thread-safe.
  virtual JudgeSpending spending() const { return {}; }
};

}  // namespace reprise
