#include "cli/replay/score.h"

#include <algorithm>
#include <numeric>

namespace reprise::cli {
namespace {

template <typename Count>
double ShareOf(Count part, Count whole) {
  return whole > 0 ? static_cast<double>(part) / static_cast<double>(whole) : 0;
}

}  // namespace

HitCounts& HitCounts::operator+=(const HitCounts& other) {
  requests += other.requests;
  exact_hits += other.exact_hits;
  semantic_hits += other.semantic_hits;
  wrong_hits += other.wrong_hits;
  audits += other.audits;
  cost += other.cost;
  saved += other.saved;
  checks += other.checks;
  check_cost += other.check_cost;
  return *this;
}

double HitCounts::semantic_share() const { return ShareOf(semantic_hits, requests); }
double HitCounts::wrong_share() const { return ShareOf(wrong_hits, semantic_hits); }
double HitCounts::saved_share() const { return ShareOf(saved, cost); }

ReplayScore& ReplayScore::operator+=(const ReplayScore& other) {
  parts.resize(std::max(parts.size(), other.parts.size()));
  for (size_t i = 0; i < other.parts.size(); ++i) {
    parts[i].all += other.parts[i].all;
    parts[i].first_time += other.parts[i].first_time;
  }
  for (size_t i = 0; i < switches_by_quarter.size(); ++i) {
    switches_by_quarter[i] += other.switches_by_quarter[i];
  }
  risks.insert(risks.end(), other.risks.begin(), other.risks.end());
  runs_covered += other.runs_covered;
  runs_wrongly_verified += other.runs_wrongly_verified;
  return *this;
}

ReplayScore::Part ReplayScore::Total() const {
  Part total;
  for (const Part& part : parts) {
    total.all += part.all;
    total.first_time += part.first_time;
  }
  return total;
}

int64_t ReplayScore::switches() const {
  return std::accumulate(switches_by_quarter.begin(), switches_by_quarter.end(), int64_t{0});
}

int64_t ReplayScore::RunsThatEnded(Standing standing) const {
  return std::ranges::count(risks, standing, &RiskStats::standing);
}

RiskStats ReplayScore::MeanRisk() const {
  RiskStats mean{.wrong_share_high = 0};
  const auto runs = static_cast<double>(risks.size());
  for (const RiskStats& run : risks) {
    mean.max_wrong = run.max_wrong;
    mean.wrong_share += run.wrong_share / runs;
    mean.wrong_share_low += run.wrong_share_low / runs;
    mean.wrong_share_high += run.wrong_share_high / runs;
    mean.judge_false_alarms += run.judge_false_alarms / runs;
    mean.reviews_to_settle = std::max(mean.reviews_to_settle, run.reviews_to_settle);
    mean.judge_too_weak |= run.judge_too_weak;
    for (const auto& [guard, count] : run.guard_refusals) mean.guard_refusals[guard] += count;
  }
  return mean;
}

}  // namespace reprise::cli
