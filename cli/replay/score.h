#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "core/risk/risk_stats.h"

namespace reprise::cli {

// What became of some requests.
struct HitCounts {
  HitCounts& operator+=(const HitCounts& other);

  double semantic_share() const;  // Of the requests.
  double wrong_share() const;     // Of the semantic hits.
  double saved_share() const;     // Of the cost. Wrong hits save too.

  int64_t requests = 0;
  int64_t exact_hits = 0;
  int64_t semantic_hits = 0;
  int64_t wrong_hits = 0;
  int64_t audits = 0;
  double cost = 0;   // Without a cache.
  double saved = 0;  // Less `check_cost`.
  int64_t checks = 0;
  double check_cost = 0;
};

// One run of a policy, or the sum of several.
struct ReplayScore {
  struct Part {
    HitCounts all;
    HitCounts first_time;  // Prompts that had not come before.
  };

  ReplayScore& operator+=(const ReplayScore& other);
  Part Total() const;
  int64_t switches() const;
  // With the runs' shares averaged, their counts added, and the most reviews that any still needs.
  RiskStats MeanRisk() const;
  int64_t RunsThatEnded(Standing standing) const;

  std::vector<Part> parts;
  std::array<int64_t, 4> switches_by_quarter{};
  std::vector<RiskStats> risks;       // What the proxy would have reported at the end of each run.
  int64_t runs_covered = 0;           // Those whose interval held the true share of wrong hits.
  int64_t runs_wrongly_verified = 0;  // Those that said so while over twice the budget.
};

}  // namespace reprise::cli
