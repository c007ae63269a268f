// Planning when arrivals and costs are only estimated, from what was seen of a known list of
// prompts: the step that all the published learners share.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "absl/functional/function_ref.h"
#include "core/policy/bounds.h"
#include "core/policy/planner.h"

namespace reprise {

// What has been seen of one prompt.
struct Observations {
  double arrivals = 0;
  CostTally costs;

  void AddCall(double cost) {
    ++costs.calls;
    costs.total += cost;
  }
};

double CountArrivals(std::span<const Observations> seen);

// The instance in which prompts arrive as often as they were seen to, and cost what `estimate`
// makes of their calls. It keeps those of `edges` that are worth serving at that cost.
Instance Estimate(std::span<const Observations> seen, std::span<const Instance::Edge> edges,
                  absl::FunctionRef<double(const CostTally&)> estimate);

// For each prompt, the member of `cache` whose answer it gets, or nullopt if the model is asked. A
// member gets its own; of other equally near members, the lowest index serves.
std::vector<std::optional<uint32_t>> Route(const Instance& instance,
                                           std::span<const uint32_t> cache);

// CUCB-SC: the cache to hold, given a log. Its costs must be scaled to about (0, 1].
std::vector<uint32_t> CucbSc(std::span<const Observations> log,
                             std::span<const Instance::Edge> edges, size_t capacity,
                             double confidence_scale, double delta);

}  // namespace reprise
