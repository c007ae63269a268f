#include "core/risk/account.h"

#include <cmath>

namespace reprise {

RiskStats RiskAccount::ToStats(double max_wrong) const {
  // With no judge and no other evidence, the estimate is the prior's guess and no more.
  const bool guessed = judge.blind && reviews == 0;
  const WrongShare::Interval interval = guessed ? WrongShare::Interval() : wrong.interval();
  RiskStats stats{.max_wrong = max_wrong,
                  .wrong_share = wrong.share(),
                  .wrong_share_low = interval.low,
                  .wrong_share_high = interval.high,
                  .standing = guessed ? Standing::kUnverified : wrong.StandingAgainst(max_wrong),
                  .reviews_to_settle = std::lround(wrong.AuditsToSettle(max_wrong)),
                  .judge_too_weak = judge.too_weak(),
                  .judge_false_alarms = judge.error.false_alarms,
                  .lessons = lessons,
                  .audits = audits,
                  .audits_wrong = audits_wrong,
                  .audits_unjudged = audits_unjudged,
                  .reports_wrong = reports_wrong,
                  .reviews = reviews,
                  .reviews_wrong = reviews_wrong};
  for (const char* name : kRetiredGuardNames) stats.guard_refusals[name] = 0;
  for (size_t i = 0; i < kGuardNames.size(); ++i) {
    stats.guard_refusals[kGuardNames[i]] = guard_refusals[i];
  }
  return stats;
}

}  // namespace reprise
