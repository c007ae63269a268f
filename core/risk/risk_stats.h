#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "core/types/types.h"

namespace reprise {

// How often semantic hits have been wrong, as far as the judge can see.
struct RiskStats {
  double max_wrong = 0;  // The budget; 0 for a model that keeps none.
  // The estimated share of semantic hits that were wrong, and its 95% interval.
  double wrong_share = 0;
  double wrong_share_low = 0;
  double wrong_share_high = 1;
  bool judge_too_weak = false;    // It cannot tell answers apart, so the estimate is the prior's.
  double judge_false_alarms = 0;  // The share of right answers that the judge calls wrong.
  double judge_money = 0;         // Spent on an LLM judge.
  Usage judge_usage;
  int64_t lessons = 0;
  int64_t audits = 0;
  int64_t audits_wrong = 0;
  int64_t reports_wrong = 0;
  std::map<std::string, int64_t> guard_refusals;  // Every guard, from the start.
};

}  // namespace reprise
