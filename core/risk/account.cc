#include "core/risk/account.h"

#include <cmath>

namespace reprise {

void RiskAccount::CountLesson(const Standard& standard) {
  constexpr double kNewestWeight = 0.1;
  ++lessons;
  if (standard.kind == Standard::Kind::kUntried) return;
  blindness = std::lerp(blindness, standard.usable() ? 0.0 : 1.0, kNewestWeight);
  false_alarms = std::lerp(false_alarms, standard.false_alarms, kNewestWeight);
}

RiskStats RiskAccount::ToStats() const {
  const bool too_weak = blindness > 0.5;
  const WrongShare::Interval interval = wrong.interval();
  RiskStats stats{.wrong_share = wrong.share(),
                  .wrong_share_low = too_weak ? 0 : interval.low,
                  .wrong_share_high = too_weak ? 1 : interval.high,
                  .judge_too_weak = too_weak,
                  .judge_false_alarms = false_alarms,
                  .lessons = lessons,
                  .audits = audits,
                  .audits_wrong = audits_wrong,
                  .reports_wrong = reports_wrong};
  for (size_t i = 0; i < kGuardNames.size(); ++i) {
    stats.guard_refusals[kGuardNames[i]] = guard_refusals[i];
  }
  return stats;
}

}  // namespace reprise
