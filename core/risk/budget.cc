#include "core/risk/budget.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace reprise {
namespace {

// The estimate can be out by a fifth when audits vouch for it, and by more before that. So the aim
// is this share of the budget.
constexpr double kVouchedAim = 0.8;
constexpr double kUnvouchedAim = 0.65;
// At first, a prompt of full cost is served up to this many budgets of risk.
constexpr double kOpeningRisk = 2;
constexpr double kStep = 0.01;
// The price can fall far enough to serve cheap prompts, and no further: that would bank credit from
// easy traffic, to be spent on hard traffic before the price had climbed back.
constexpr double kLowestLogRatio = -3;
constexpr double kHighestLogRatio = 3;
constexpr double kLeastRepaymentHits = 500;

constexpr double kCapInBudgets = 10;
constexpr double kHighestCap = 0.35;

constexpr uint64_t kHitsSpared = 20;
// Audits are this many times their lasting share at first, and fall to it by this many hits.
constexpr double kEarlyAuditFactor = 5;
constexpr double kHitsToSettle = 1000;

// A few hundred lucky audits can halve the estimate, so they are not allowed to loosen serving.
double Correction(const WrongShare& so_far) { return std::max(1.0, so_far.correction()); }

// Lower while past hits are over the aim, to make up for them.
double AimFor(double max_wrong, const WrongShare& so_far) {
  const double aim = std::lerp(kUnvouchedAim, kVouchedAim, so_far.Evidence(max_wrong)) * max_wrong;
  const double share = so_far.share() * Correction(so_far) / so_far.correction();
  const double excess =
      (share - aim) * so_far.hits() / std::max(so_far.hits(), kLeastRepaymentHits);
  return std::clamp(aim - (2 * excess), aim / 4, std::midpoint(aim, max_wrong));
}

}  // namespace

double OpeningRisk(double max_wrong) { return kOpeningRisk * max_wrong; }

double RiskCap(double max_wrong) {
  return std::max(max_wrong, std::min(kHighestCap, kCapInBudgets * max_wrong));
}

double WrongHitPrice::MostRisk(double cost_bound, double max_wrong,
                               const WrongShare& so_far) const {
  const double free = AimFor(max_wrong, so_far) / Correction(so_far);
  const double paid_for =
      cost_bound * (kOpeningRisk - kUnvouchedAim) * max_wrong / std::exp(log_ratio_);
  return std::min(free + paid_for, RiskCap(max_wrong) / Correction(so_far));
}

void WrongHitPrice::AfterHit(double risk, double max_wrong, const WrongShare& so_far) {
  const double aim = AimFor(max_wrong, so_far);
  if (aim <= 0) return;
  const double overspent = (risk * Correction(so_far) / aim) - 1;
  log_ratio_ = std::clamp(log_ratio_ + (kStep * overspent), kLowestLogRatio, kHighestLogRatio);
}

bool AuditSchedule::TakesHit(double share, bool may_audit, bool has_judge) {
  if (++hits_ <= kHitsSpared) return false;
  const double most_factor = has_judge ? kEarlyAuditFactor : 1;
  credit_ += share * std::clamp(kHitsToSettle / static_cast<double>(hits_), 1.0, most_factor);
  if (!may_audit || share <= 0 || credit_ < 1) return false;
  credit_ = std::min(credit_ - 1, 1.0);
  return true;
}

}  // namespace reprise
