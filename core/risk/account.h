#pragma once

#include <array>
#include <cstdint>

#include "core/risk/archive.h"
#include "core/risk/budget.h"
#include "core/risk/guards/guards.h"
#include "core/risk/judge/calibration.h"
#include "core/risk/risk_stats.h"
#include "core/risk/wrong_share.h"

namespace reprise {

// The hits and audits of one tenant, or of all together. The counters start again with the process.
struct RiskAccount {
  void CountLesson(const Standard& standard);
  RiskStats ToStats() const;
  void Fields(Archive& archive) { archive(wrong, price, schedule, blindness, false_alarms); }

  WrongShare wrong;
  WrongHitPrice price;
  AuditSchedule schedule;
  // Means over the latest lessons.
  double blindness = 0;
  double false_alarms = 0;

  int64_t lessons = 0;
  int64_t audits = 0;
  int64_t audits_wrong = 0;
  int64_t reports_wrong = 0;
  std::array<int64_t, kGuardNames.size()> guard_refusals{};
};

}  // namespace reprise
