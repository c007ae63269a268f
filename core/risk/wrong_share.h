#pragma once

#include <array>

#include "core/risk/archive.h"
#include "core/risk/judge/judge.h"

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

  // `sharp` tells whether the risk was learned from a sharp judge.
  void CountHit(double risk, bool sharp);
  void CountAudit(double risk, const Opinion& opinion);
  void CountReportedWrong();

  double hits() const { return hits_; }
  // Of the hits, those whose risk was learned from a blurred judge.
  double blurred_share() const { return (blurred_hits_ + 1) / (hits_ + 1); }
  double correction() const;
  double share() const;
  // Of 95%.
  Interval interval() const;

  void Fields(Archive& archive);

 private:
  static constexpr size_t kPoints = 48;
  using Grid = std::array<double, kPoints>;

  Grid Belief() const;
  void Refresh();

  double hits_ = 0;
  double blurred_hits_ = 0;
  double risk_ = 0;  // Summed over the hits.
  double reported_ = 0;
  std::array<float, kPoints> log_likelihood_{};
  double audited_correction_ = 1;  // The mean of the belief.
};

}  // namespace reprise
