#pragma once

#include <cstdint>
#include <optional>
#include <string>

namespace reprise::cli {

// What `reprise warm` found and did.
struct WarmSummary {
  int64_t rows = 0;
  int64_t other_tenants_rows = 0;
  std::string only_caller;  // As in TrafficLog.
  int64_t prompts = 0;
  int64_t capacity = 0;

  // The chosen prompts, and where their answers were when the run began.
  int64_t chosen = 0;
  int64_t held = 0;
  int64_t from_log = 0;
  int64_t missing = 0;
  std::optional<double> estimated_cost;  // Of the missing ones.
  std::string cost_unit;                 // As in CostQuote.

  int64_t loaded = 0;  // Answers from the log.
  int64_t fetched = 0;
  double spent = 0;
  bool reached_cap = false;
  double next_cost = 0;  // Expected of the call that the cap ruled out.
  int64_t rejected = 0;
};

std::string ToJson(const WarmSummary& summary);
// For people: the plan, before anything is changed, and then the outcome.
void PrintPlan(const WarmSummary& summary);
void PrintOutcome(const WarmSummary& summary);

}  // namespace reprise::cli
