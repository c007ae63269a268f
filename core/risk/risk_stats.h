#pragma once

#include <array>
#include <cstdint>
#include <map>
#include <string>

#include "core/types/types.h"

namespace reprise {

// What the evidence says of the budget.
enum class Standing : uint8_t {
  kVerified,  // The estimate is within the budget, and its interval's top under twice that.
  kOverBudget,
  kUnverified,  // There is too little evidence to say either.
};
inline constexpr std::array kStandingNames = {"verified", "over_budget", "unverified"};

// How often semantic hits have been wrong, as far as the judge can see.
struct RiskStats {
  double max_wrong = 0;  // The budget; 0 for a model that keeps none.
  // The estimated share of semantic hits that were wrong, and its 95% interval.
  double wrong_share = 0;
  double wrong_share_low = 0;
  double wrong_share_high = 1;
  Standing standing = Standing::kUnverified;
  int64_t reviews_to_settle = 0;  // While unverified, about how many marks by a person it lacks.
  bool judge_too_weak = false;    // It cannot tell answers apart, so the estimate is the prior's.
  double judge_false_alarms = 0;  // The share of right answers that the judge calls wrong.
  double judge_money = 0;         // Spent on an LLM judge.
  Usage judge_usage;
  int64_t lessons = 0;
  int64_t audits = 0;
  int64_t audits_wrong = 0;
  int64_t audits_unjudged = 0;
  int64_t reports_wrong = 0;
  int64_t reviews = 0;
  int64_t reviews_wrong = 0;
  std::map<std::string, int64_t> guard_refusals;  // Every guard, from the start.
};

}  // namespace reprise
