#pragma once

#include <array>

#include "core/risk/judge/judge.h"
#include "core/risk/risk_stats.h"

namespace reprise {

// Estimates the share of semantic hits that were wrong. Audits alone would take thousands to tell
// 1% from 2%. So the estimate is the mean risk of the hits, times a correction for how far such
// risks have proved too low or too high. The belief about that factor is kept on a grid, and each
// audit moves it as far as its judge can be trusted. Old hits and audits fade.
class WrongShare {
 public:
  struct Interval {
    double low = 0;
    double high = 1;
  };

  void CountHit(double risk);
  void CountAudit(double risk, const Opinion& opinion);
  void CountReportedWrong();

  double hits() const { return hits_; }
  // The audits so far, as a share of those that it takes to vouch for this budget; at most 1.
  double Evidence(double max_wrong) const;
  double correction() const;
  double share() const;
  // Of 95%.
  Interval interval() const;

  Standing StandingAgainst(double max_wrong) const;
  // About how many flawless audits would end kUnverified, if the estimate is right.
  double AuditsToSettle(double max_wrong) const;

  template <typename Visit>
  void Fields(Visit& visit) {
    visit("hits", hits_);
    visit("risk", risk_);
    visit("reported", reported_);
    visit("audits", audits_);
    visit("log_likelihood", log_likelihood_);
    visit("correction", audited_correction_);
  }

 private:
  static constexpr size_t kPoints = 48;
  using Grid = std::array<double, kPoints>;

  Grid Belief() const;
  void Refresh();

  double hits_ = 0;
  double risk_ = 0;  // Summed over the hits.
  double reported_ = 0;
  double audits_ = 0;  // A doubtful judge's count as fractions of a flawless one.
  std::array<float, kPoints> log_likelihood_{};
  double audited_correction_ = 1;  // The mean of the belief.
};

}  // namespace reprise
