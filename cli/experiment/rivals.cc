#include "cli/experiment/rivals.h"

#include <algorithm>
#include <ctime>
#include <optional>

#include "core/policy/clcb_sc_ls.h"

namespace reprise::cli {
namespace {

constexpr double kEpsilon = 0.2;

// Of this thread. Unlike the time on a clock, it does not depend on what else the machine runs.
absl::Duration ProcessorTime() {
  timespec time{};
  clock_gettime(CLOCK_THREAD_CPUTIME_ID, &time);
  return absl::DurationFromTimespec(time);
}

Instance Believe(Rival rival, const RivalRules& rules, std::span<const Observations> seen,
                 double horizon) {
  const Confidence confidence{.prompts = static_cast<double>(rules.prompts),
                              .horizon = horizon,
                              .scale = rules.confidence_scale};
  // LFU knows nothing of distances or costs, which leaves the planner only frequency to go by.
  if (rival == Rival::kLfu) return Estimate(seen, {}, [](const CostTally&) { return 1.0; });
  return Estimate(seen, rules.edges, [&](const CostTally& costs) {
    if (rival == Rival::kEpsilonGreedy) return std::clamp(costs.mean(), 0.0, 1.0);
    return rival == Rival::kCucbSc ? UpperCostBound(costs, confidence)
                                   : LowerCostBound(costs, confidence);
  });
}

std::vector<uint32_t> Choose(Rival rival, const Instance& belief, size_t capacity, Random& random) {
  if (rival != Rival::kEpsilonGreedy) return ReverseGreedy(belief, capacity);
  return ReverseGreedy(
      belief, capacity, [&](const std::vector<bool>& held) -> std::optional<uint32_t> {
        if (!std::bernoulli_distribution(kEpsilon)(random)) return std::nullopt;
        std::uniform_int_distribution<uint32_t> any(0, static_cast<uint32_t>(held.size() - 1));
        uint32_t member = any(random);
        while (!held[member]) member = any(random);
        return member;
      });
}

void NotePlan(Run& run, size_t round, const std::vector<uint32_t>& cache) {
  ++run.plans;
  if (run.changes.empty() || run.changes.back().cache != cache) {
    run.changes.push_back({round, cache});
  }
}

}  // namespace

std::vector<uint32_t> ChooseOffline(Rival rival, const RivalRules& rules,
                                    std::span<const Observations> log, Random& random) {
  if (rival == Rival::kCucbSc) {
    return CucbSc(log, rules.edges, rules.capacity, rules.confidence_scale, Confidence{}.delta);
  }
  return Choose(rival, Believe(rival, rules, log, CountArrivals(log)), rules.capacity, random);
}

Run RunOnline(Rival rival, const RivalRules& rules, std::span<const Request> requests,
              Random& random) {
  if (rival == Rival::kClcbScLs) return RunFromLog(rules, {}, requests);
  const absl::Duration start = ProcessorTime();
  Run run;
  std::vector<Observations> seen(rules.prompts);
  for (size_t round = 0; round < requests.size(); ++round) {
    const auto [prompt, cost] = requests[round];
    if (rival != Rival::kLfu) {
      const Instance belief = Believe(rival, rules, seen, static_cast<double>(requests.size()));
      const std::vector<uint32_t> cache = Choose(rival, belief, rules.capacity, random);
      NotePlan(run, round, cache);
      if (!Route(belief, cache)[prompt]) seen[prompt].AddCall(cost);
    }
    ++seen[prompt].arrivals;
  }
  if (rival == Rival::kLfu) NotePlan(run, 0, ChooseOffline(rival, rules, seen, random));
  run.elapsed = ProcessorTime() - start;
  return run;
}

Run RunFromLog(const RivalRules& rules, std::span<const Observations> log,
               std::span<const Request> requests) {
  const absl::Duration start = ProcessorTime();
  Run run;
  ClcbScLs learner({.capacity = rules.capacity,
                    .horizon = static_cast<double>(requests.size()),
                    .confidence_scale = rules.confidence_scale},
                   rules.prompts, {rules.edges.begin(), rules.edges.end()});
  for (uint32_t prompt = 0; prompt < log.size(); ++prompt) learner.StartFrom(prompt, log[prompt]);
  for (size_t round = 0; round < requests.size(); ++round) {
    if (learner.SwitchIsDue()) {
      learner.Switch();
      NotePlan(run, round, learner.cache());
    }
    const auto [prompt, cost] = requests[round];
    if (!learner.Arrive(prompt)) learner.RecordCall(prompt, cost);
  }
  run.elapsed = ProcessorTime() - start;
  return run;
}

}  // namespace reprise::cli
