#pragma once

#include <array>
#include <cstdint>

#include "core/risk/budget.h"
#include "core/risk/guards/guards.h"
#include "core/risk/judge/local_judge.h"
#include "core/risk/risk_stats.h"
#include "core/risk/wrong_share.h"

namespace reprise {

// The hits and audits of one tenant, or of all together. The counters start again with the process.
struct RiskAccount {
  RiskStats ToStats(double max_wrong) const;

  template <typename Visit>
  void Fields(Visit& visit) {
    visit("wrong_share", wrong);
    visit("price", price);
    visit("audit_schedule", schedule);
  }

  WrongShare wrong;
  WrongHitPrice price;
  AuditSchedule schedule;

  JudgeScale judge;  // As it stood at the latest lesson.
  int64_t lessons = 0;
  int64_t audits = 0;
  int64_t audits_wrong = 0;
  int64_t audits_unjudged = 0;
  int64_t reports_wrong = 0;
  int64_t reviews = 0;
  int64_t reviews_wrong = 0;
  std::array<int64_t, kGuardNames.size()> guard_refusals{};
};

}  // namespace reprise
