#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "core/policy/learning.h"
#include "core/policy/planner.h"
#include "core/policy/stages.h"

namespace reprise {

// CLCB-SC-LS as published: it learns which of a known list of prompts to cache while serving them,
// and replans only when a stage ends. It decides, and its caller fetches. Each round:
//
//   if (learner.SwitchIsDue()) { fetch the answers to learner.Switch(); }
//   if (!learner.Arrive(prompt)) { ask the model, then learner.RecordCall(prompt, cost); }
//
// It goes on past the horizon, with the same stages and radius. Not thread-safe.
class ClcbScLs {
 public:
  struct Options {
    size_t capacity = 0;  // k
    double horizon = 1;   // T
    double confidence_scale = 0.05;
  };

  ClcbScLs(const Options& options, size_t prompts, std::vector<Instance::Edge> edges);

  // A warm start, which the paper leaves open: takes a log's arrivals and costs wherever they are
  // more than the learner has seen itself, so that giving them twice changes nothing.
  void StartFrom(uint32_t prompt, const Observations& logged);

  // In the first round, after StartFrom, and whenever a stage is over.
  bool SwitchIsDue() const;

  // Ends the stage, and plans on fresh bounds. Returns the newly chosen prompts, in ascending
  // order. `cost_unit` is the recorded cost that counts as 1.
  std::vector<uint32_t> Switch(double cost_unit = 1);

  // Counts an arrival, and returns its route.
  std::optional<uint32_t> Arrive(uint32_t prompt);

  // What the model cost when it was asked to serve `prompt`. Fills are not recorded.
  void RecordCall(uint32_t prompt, double cost);

  // These three change only at a switch.
  const std::vector<uint32_t>& cache() const { return cache_; }
  double cost_bound(uint32_t prompt) const { return estimates_[prompt].cost; }
  // The member whose answer serves `prompt`, or nullopt if the model must be asked.
  std::optional<uint32_t> route(uint32_t prompt) const { return routes_[prompt]; }

  const Observations& seen(uint32_t prompt) const { return seen_[prompt]; }
  int64_t switches() const { return switches_; }

 private:
  void EndStage();
  double call_span() const { return options_.horizon / static_cast<double>(seen_.size()); }

  Options options_;
  std::vector<Observations> seen_;
  std::vector<Instance::Edge> edges_;

  std::vector<Stages> call_stages_;
  bool call_stage_over_ = false;  // For any prompt.
  Stages arrival_stages_;
  bool planned_ = false;
  int64_t switches_ = 0;

  std::vector<Instance::Prompt> estimates_;
  std::vector<uint32_t> cache_;
  std::vector<std::optional<uint32_t>> routes_;
};

}  // namespace reprise
