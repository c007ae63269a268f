#include "core/policy/learning.h"

#include <limits>
#include <utility>

namespace reprise {

double CountArrivals(std::span<const Observations> seen) {
  double arrivals = 0;
  for (const Observations& prompt : seen) arrivals += prompt.arrivals;
  return arrivals;
}

Instance Estimate(std::span<const Observations> seen, std::span<const Instance::Edge> edges,
                  absl::FunctionRef<double(const CostTally&)> estimate) {
  const double arrivals = CountArrivals(seen);
  Instance instance;
  instance.prompts.reserve(seen.size());
  for (const Observations& prompt : seen) {
    instance.prompts.push_back(
        {.weight = arrivals > 0 ? prompt.arrivals / arrivals : 0, .cost = estimate(prompt.costs)});
  }
  for (const Instance::Edge& edge : edges) {
    if (WorthServing(edge.mismatch, instance.prompts[edge.prompt].cost)) {
      instance.edges.push_back(edge);
    }
  }
  return instance;
}

std::vector<std::optional<uint32_t>> Route(const Instance& instance,
                                           std::span<const uint32_t> cache) {
  const size_t prompts = instance.prompts.size();
  std::vector<std::optional<uint32_t>> routes(prompts);
  std::vector<bool> held(prompts);
  for (const uint32_t member : cache) {
    held[member] = true;
    routes[member] = member;
  }
  std::vector nearest(prompts, std::pair(std::numeric_limits<double>::infinity(), uint32_t{0}));
  for (const Instance::Edge& edge : instance.edges) {
    const std::pair offer(edge.mismatch, edge.member);
    if (held[edge.member] && !held[edge.prompt] && offer < nearest[edge.prompt] &&
        WorthServing(edge.mismatch, instance.prompts[edge.prompt].cost)) {
      nearest[edge.prompt] = offer;
      routes[edge.prompt] = edge.member;
    }
  }
  return routes;
}

std::vector<uint32_t> CucbSc(std::span<const Observations> log,
                             std::span<const Instance::Edge> edges, size_t capacity,
                             double confidence_scale, double delta) {
  const Confidence confidence{.prompts = static_cast<double>(log.size()),
                              .horizon = CountArrivals(log),
                              .scale = confidence_scale,
                              .delta = delta};
  const auto pessimistic = [&](const CostTally& costs) {
    return UpperCostBound(costs, confidence);
  };
  return ReverseGreedy(Estimate(log, edges, pessimistic), capacity);
}

}  // namespace reprise
