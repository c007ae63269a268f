#include "core/engine/replanner.h"

#include <algorithm>
#include <limits>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/policy/planner.h"

namespace reprise {
namespace {

// A tenth of the room is left to the window.
constexpr int64_t kWindowDivisor = 10;
constexpr uint32_t kAbsent = std::numeric_limits<uint32_t>::max();

// The memory as the planner needs it, copied so that planning holds no lock.
struct Survey {
  struct Node {
    PromptId id;
    uint32_t tenant;  // An index into `tenants`.
    bool held;
    float arrivals;
    float input_cost;
    float scale;
    CostTally costs;
  };

  std::vector<Node> nodes;
  std::vector<std::pair<uint32_t, Link>> links;  // Each with the slot that it starts from.
  absl::flat_hash_map<Digest, uint32_t> tenants;
  Confidence confidence{};
  uint32_t slots = 0;
  int64_t room = 0;  // The entries that fit, whichever limit binds.
};

void Fade(Remembered& prompt, double fade) {
  prompt.arrivals *= fade;
  // The mean stays as it is, and is still trusted as much as one call.
  if (prompt.costs.calls <= 1) return;
  const double kept = std::max(fade, 1 / prompt.costs.calls);
  prompt.costs = {prompt.costs.calls * kept, prompt.costs.total * kept};
}

// Copies each prompt's counts, and then fades them.
Survey TakeSurvey(EngineState& state, double fade) {
  Survey survey;
  {
    const MutexLock lock(state.mutex);
    survey.slots = state.memory.slots();
    survey.room = state.memory.evictable_entries();
    survey.confidence = state.CurrentConfidence();
  }
  // Growing these under the lock would stall requests for the length of a copy.
  survey.nodes.reserve(survey.slots);
  survey.links.reserve(survey.slots * kLinksPerPrompt);

  for (uint32_t first = 0; first < survey.slots; first += kSlotsPerLock) {
    const MutexLock lock(state.mutex);
    for (uint32_t slot = first; slot < std::min(first + kSlotsPerLock, survey.slots); ++slot) {
      Remembered* const prompt = state.memory.AtSlot(slot);
      if (prompt == nullptr || prompt->pinned()) continue;
      const Address& address = prompt->prompt->address;
      const CostTally costs = state.CostsOf(*prompt);
      const double scale = state.cost_scales.Of(address.family).value_or(costs.mean());
      survey.nodes.push_back(
          {.id = prompt->id,
           .tenant =
               survey.tenants.try_emplace(address.tenant, survey.tenants.size()).first->second,
           .held = prompt->entry != nullptr,
           .arrivals = static_cast<float>(prompt->arrivals),
           .input_cost = prompt->input_cost,
           .scale = static_cast<float>(scale),
           .costs = costs});
      for (const Link& link : prompt->links) survey.links.emplace_back(slot, link);
      Fade(*prompt, fade);
    }
  }
  // The planner breaks ties against the lowest index, and an answer in hand needs no fill.
  std::ranges::stable_partition(survey.nodes, [](const Survey::Node& node) { return !node.held; });
  return survey;
}

// The links whose two ends are both in the survey, as edges one way, with the risk as mismatch.
std::vector<Instance::Edge> ResolveLinks(const Survey& survey) {
  std::vector<uint32_t> node_at(survey.slots, kAbsent);
  for (uint32_t node = 0; node < survey.nodes.size(); ++node) {
    node_at[survey.nodes[node].id.slot] = node;
  }
  std::vector<Instance::Edge> edges;
  edges.reserve(2 * survey.links.size());
  for (const auto& [slot, link] : survey.links) {
    const uint32_t other = link.other.slot < survey.slots ? node_at[link.other.slot] : kAbsent;
    if (other == kAbsent || survey.nodes[other].id != link.other) continue;
    edges.push_back({node_at[slot], other, link.risk});
  }
  return edges;
}

// Bounds and prices are in each family's own scale. Families compete for room, so the instance is
// in the unit of the costs themselves.
Instance ToInstance(const Survey& survey, const RiskModel& risk) {
  Instance instance{.edges = ResolveLinks(survey)};
  const size_t links = instance.edges.size();
  for (size_t i = 0; i < links; ++i) {
    const Instance::Edge edge = instance.edges[i];
    instance.edges.push_back({edge.member, edge.prompt, edge.mismatch});
  }

  std::vector<double> prices(survey.tenants.size());
  for (const auto& [tenant, index] : survey.tenants)
    prices[index] = risk.Price(tenant, /*cost_bound=*/1);
  const auto unit = [](const Survey::Node& node) { return node.scale > 0 ? node.scale : 1.0; };

  std::vector<CostTally> pooled(survey.nodes.size());
  for (Instance::Edge& edge : instance.edges) {
    const double alike = std::max(0.0, 1 - edge.mismatch);
    pooled[edge.prompt].calls += alike * survey.nodes[edge.member].costs.calls;
    pooled[edge.prompt].total += alike * survey.nodes[edge.member].costs.total;
    const Survey::Node& served = survey.nodes[edge.prompt];
    edge.mismatch *= prices[served.tenant] * unit(served);
  }

  instance.prompts.reserve(survey.nodes.size());
  for (size_t i = 0; i < survey.nodes.size(); ++i) {
    const Survey::Node& node = survey.nodes[i];
    const CostTally costs{pooled[i].calls + node.costs.calls, pooled[i].total + node.costs.total};
    const double bound = ScaledCostBound(costs, node.input_cost, node.scale, survey.confidence);
    instance.prompts.push_back({.weight = node.arrivals, .cost = bound * unit(node)});
  }
  return instance;
}

void MarkChosen(EngineState& state, const Survey& survey, const std::vector<uint32_t>& cache) {
  std::vector<bool> chosen(survey.nodes.size());
  for (const uint32_t node : cache) chosen[node] = true;

  for (size_t first = 0; first < chosen.size(); first += kSlotsPerLock) {
    const MutexLock lock(state.mutex);
    for (size_t node = first; node < std::min(first + kSlotsPerLock, chosen.size()); ++node) {
      Remembered* const prompt = state.memory.Find(survey.nodes[node].id);
      if (prompt == nullptr || prompt->chosen == chosen[node]) continue;
      state.listeners.OnChanged(prompt->prompt->address.key);
      const Memory::Edit edit(state.memory, *prompt);
      prompt->chosen = chosen[node];
    }
  }
}

}  // namespace

Replanner::Replanner(EngineState& state)
    : state_(state),
      planning_({.name = "reprise-plan",
                 .threads = state.options.threaded ? 1 : 0,
                 .max_waiting = 1,
                 .background = true}) {}

void Replanner::Consider() {
  if (state_.options.retention != Retention::kPlanned || running_) return;
  if (state_.memory.evictions() == evictions_seen_ || !state_.schedule.IsDue()) return;
  evictions_seen_ = state_.memory.evictions();
  running_ = planning_.TryPush([this, fade = state_.schedule.Switch()] { Switch(fade); });
}

void Replanner::Switch(double fade) {
  const Stopwatch stopwatch;
  Survey survey = TakeSurvey(state_, fade);
  const Instance instance = ToInstance(survey, state_.risk);
  survey.links = decltype(survey.links)();
  const int64_t window = std::max<int64_t>(1, survey.room / kWindowDivisor);
  MarkChosen(state_, survey, ReverseGreedy(instance, std::max<int64_t>(0, survey.room - window)));
  state_.telemetry.Time(Step::kPlan, stopwatch.Elapsed());

  const MutexLock lock(state_.mutex);
  ++switches_;
  running_ = false;
}

}  // namespace reprise
