#include "core/policy/optimality.h"

#include <algorithm>
#include <cmath>
#include <tuple>
#include <utility>

#include "absl/strings/str_cat.h"

namespace reprise {
namespace {

constexpr double kMaxUsefulCurvature = 0.95;
constexpr double kMaxBruteForceSteps = 4e9;

// The lowest mismatch of each pair of different prompts, where it is below the cost of asking.
std::vector<Instance::Edge> UsefulEdges(const Instance& instance) {
  std::vector<Instance::Edge> edges = instance.edges;
  std::erase_if(edges, [&](const Instance::Edge& edge) {
    return edge.prompt == edge.member || edge.mismatch >= instance.prompts[edge.prompt].cost;
  });
  std::ranges::sort(edges, {}, [](const Instance::Edge& edge) {
    return std::tuple(edge.prompt, edge.member, edge.mismatch);
  });
  const auto repeats = std::ranges::unique(
      edges, {}, [](const Instance::Edge& edge) { return std::pair(edge.prompt, edge.member); });
  edges.erase(repeats.begin(), repeats.end());
  return edges;
}

double Combinations(size_t from, size_t chosen) {
  double count = 1;
  for (size_t i = 0; i < std::min(chosen, from - chosen); ++i) {
    count *= static_cast<double>(from - i) / static_cast<double>(i + 1);
  }
  return count;
}

// Steps an ascending choice of numbers below `limit` to the next one. False after the last.
bool NextCombination(std::vector<uint32_t>& choice, size_t limit) {
  for (size_t i = choice.size(); i-- > 0;) {
    if (choice[i] + (choice.size() - i) == limit) continue;
    ++choice[i];
    for (size_t j = i + 1; j < choice.size(); ++j) choice[j] = choice[j - 1] + 1;
    return true;
  }
  return false;
}

}  // namespace

double Curvature(const Instance& instance) {
  // What each member saves as the only one, and as the last one to join.
  std::vector<double> alone;
  alone.reserve(instance.prompts.size());
  for (const Instance::Prompt& prompt : instance.prompts) {
    alone.push_back(prompt.weight * prompt.cost);
  }
  std::vector<double> last = alone;
  for (const Instance::Edge& edge : UsefulEdges(instance)) {
    const Instance::Prompt& prompt = instance.prompts[edge.prompt];
    alone[edge.member] += prompt.weight * (prompt.cost - edge.mismatch);
    last[edge.prompt] = std::min(last[edge.prompt], prompt.weight * edge.mismatch);
  }
  double least_kept = 1;
  for (size_t i = 0; i < alone.size(); ++i) {
    if (alone[i] > 0) least_kept = std::min(least_kept, last[i] / alone[i]);
  }
  return 1 - least_kept;
}

std::optional<double> Guarantee(double curvature) {
  if (curvature > kMaxUsefulCurvature) return std::nullopt;
  const double steepness = curvature / (1 - curvature);
  return steepness > 0 ? std::expm1(steepness) / steepness : 1;
}

absl::StatusOr<std::vector<uint32_t>> BruteForce(const Instance& instance, size_t capacity) {
  const Instance lean{instance.prompts, UsefulEdges(instance)};
  const size_t prompts = lean.prompts.size();
  // The loss never rises as a cache grows, so some full cache is among the best.
  std::vector<uint32_t> cache(std::min(capacity, prompts));
  const auto steps_each = static_cast<double>(prompts + lean.edges.size());
  if (Combinations(prompts, cache.size()) * steps_each > kMaxBruteForceSteps) {
    return absl::InvalidArgumentError(absl::StrCat("there are too many ways to choose ", capacity,
                                                   " of ", prompts, " prompts for brute force"));
  }
  for (uint32_t i = 0; i < cache.size(); ++i) cache[i] = i;
  std::vector<uint32_t> best = cache;
  double least = Loss(lean, cache);
  while (NextCombination(cache, prompts)) {
    if (const double loss = Loss(lean, cache); loss < least) {
      least = loss;
      best = cache;
    }
  }
  return best;
}

}  // namespace reprise
