#pragma once

#include <cstdint>

#include "core/risk/wrong_share.h"

namespace reprise {

// Moves the price of a wrong answer until a tenant's wrong hits meet its budget. A hit that is
// riskier than the aim raises the price and a safer one lowers it, so the mean risk settles there.
class WrongHitPrice {
 public:
  // In the unit of the cost bounds.
  double At(double max_wrong) const;
  bool Accepts(double risk, double cost_bound, double max_wrong, const WrongShare& so_far) const;

  void AfterHit(double risk, double max_wrong, const WrongShare& so_far);
  void AfterRefusal(double risk, double max_wrong, const WrongShare& so_far);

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
  // For a semantic hit. `share` is the lasting share of them that is audited.
  bool TakesHit(double share, bool may_audit);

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
