#pragma once

#include <cstdint>

#include "core/risk/wrong_share.h"

namespace reprise {

// Moves the price of a wrong answer until a tenant's wrong hits meet its budget. A hit that is
// riskier than the aim raises the price and a safer one lowers it, so the mean risk settles there.
// The budget is a share, so a hit that is safer than the aim takes nothing from it. Only the risk
// beyond that is charged for.
class WrongHitPrice {
 public:
  // The most risk that is worth taking for a prompt with this bound on its cost.
  double MostRisk(double cost_bound, double max_wrong, const WrongShare& so_far) const;

  void AfterHit(double risk, double max_wrong, const WrongShare& so_far);

  template <typename Visit>
  void Fields(Visit& visit) {
    visit("log_ratio", log_ratio_);
  }

 private:
  double log_ratio_ = 0;  // To the opening price.
};

// The most risk that a new cache takes, for a prompt of full cost.
double OpeningRisk(double max_wrong);
// The most risk that any one hit may carry.
double RiskCap(double max_wrong);

// Which of a tenant's hits go upstream instead. It depends on their order alone, so runs repeat.
class AuditSchedule {
 public:
  // For a semantic hit. `share` is the lasting share of them that is audited. The early ones get
  // more, if there is a judge that can make something of them.
  bool TakesHit(double share, bool may_audit, bool has_judge = true);

  template <typename Visit>
  void Fields(Visit& visit) {
    visit("hits", hits_);
    visit("credit", credit_);
  }

 private:
  uint64_t hits_ = 0;
  double credit_ = 0;  // An audit is due at 1.
};

}  // namespace reprise
