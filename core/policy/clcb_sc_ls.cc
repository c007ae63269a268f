#include "core/policy/clcb_sc_ls.h"

#include <algorithm>
#include <iterator>
#include <utility>

namespace reprise {

ClcbScLs::ClcbScLs(const Options& options, size_t prompts, std::vector<Instance::Edge> edges)
    : options_(options),
      seen_(prompts),
      edges_(std::move(edges)),
      call_stages_(prompts),
      estimates_(prompts),
      routes_(prompts) {}

void ClcbScLs::StartFrom(uint32_t prompt, const Observations& logged) {
  Observations& seen = seen_[prompt];
  if (logged.arrivals > seen.arrivals) {
    arrival_stages_.CountEarlier(logged.arrivals - seen.arrivals);
    seen.arrivals = logged.arrivals;
    planned_ = false;
  }
  if (logged.costs.calls > seen.costs.calls) {
    call_stages_[prompt].CountEarlier(logged.costs.calls - seen.costs.calls);
    seen.costs = logged.costs;
    planned_ = false;
  }
}

bool ClcbScLs::SwitchIsDue() const {
  return !planned_ || call_stage_over_ || arrival_stages_.IsOver(options_.horizon);
}

void ClcbScLs::EndStage() {
  if (std::exchange(call_stage_over_, false)) {
    for (Stages& stages : call_stages_) {
      if (stages.IsOver(call_span())) stages.StartNext();
    }
  } else if (arrival_stages_.IsOver(options_.horizon)) {
    arrival_stages_.StartNext();
  }
}

std::vector<uint32_t> ClcbScLs::Switch(double cost_unit) {
  EndStage();
  planned_ = true;
  ++switches_;
  const Confidence confidence{.prompts = static_cast<double>(seen_.size()),
                              .horizon = options_.horizon,
                              .scale = options_.confidence_scale};
  Instance instance = Estimate(seen_, edges_, [&](const CostTally& costs) {
    return LowerCostBound({.calls = costs.calls, .total = costs.total / cost_unit}, confidence);
  });
  std::vector<uint32_t> chosen = ReverseGreedy(instance, options_.capacity);
  std::vector<uint32_t> fills;
  std::ranges::set_difference(chosen, cache_, std::back_inserter(fills));
  routes_ = Route(instance, chosen);
  cache_ = std::move(chosen);
  estimates_ = std::move(instance.prompts);
  return fills;
}

std::optional<uint32_t> ClcbScLs::Arrive(uint32_t prompt) {
  ++seen_[prompt].arrivals;
  arrival_stages_.Count();
  return routes_[prompt];
}

void ClcbScLs::RecordCall(uint32_t prompt, double cost) {
  seen_[prompt].AddCall(cost);
  call_stages_[prompt].Count();
  call_stage_over_ = call_stage_over_ || call_stages_[prompt].IsOver(call_span());
}

}  // namespace reprise
