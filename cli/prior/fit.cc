#include "cli/prior/fit.h"

#include <algorithm>
#include <memory>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "cli/prior/regression.h"
#include "cli/replay/progress.h"
#include "cli/replay/replay.h"
#include "core/base/status.h"
#include "core/risk/learned_risk.h"
#include "core/risk/risk_curve.h"

namespace reprise::cli {
namespace {

constexpr uint64_t kFirstSeed = 1000;  // Far from those that results are reported for.
constexpr double kRepeats = 0.1;
constexpr int64_t kSmallCapacity = 200;
// A short file is played in several orders, and a long one with other answers and less room too.
constexpr size_t kRequestsWanted = 3000;
constexpr size_t kMostOrders = 4;
// A prior matters most in a cache's first hours, so no run counts for more than this many examples.
constexpr double kMostExamplesOfARun = 3000;
constexpr size_t kMostRequests = 5000;
// The fit is drawn this strongly towards a risk that is the same for every candidate.
constexpr double kPrecision = 10;
constexpr float kUsualLogOdds = -3;
// Kinds of traffic differ, and to serve too much of one is worse than to serve too little of
// another. So a prior's log-odds start this much above the best fit.
constexpr float kCaution = 0.4F;
// Candidates too risky to serve still count for this much, since they may be checked.
constexpr double kLeastWeight = 0.1;

using Examples = std::vector<LabelledCandidate>;

struct ExampleSets {
  Examples canned;
  Examples free_text;
};

struct FitRun {
  AnswerStyle answers = AnswerStyle::kFixed;
  int64_t capacity = EngineOptions().capacity;
};

std::vector<FitRun> RunsFor(const Dataset& dataset) {
  const bool own_answers = dataset.rows.front().response.has_value();
  const size_t orders = std::clamp<size_t>(kRequestsWanted / dataset.rows.size(), 1, kMostOrders);
  std::vector<FitRun> runs(orders, {own_answers ? AnswerStyle::kResampled : AnswerStyle::kFixed});
  if (own_answers || !dataset.groups.front().labelled || orders > 1) return runs;
  runs.insert(runs.end(), {{.answers = AnswerStyle::kTailored}, {.capacity = kSmallCapacity}});
  return runs;
}

// Adds the candidates of one run, each with the truth about it.
absl::Status Gather(const Dataset& dataset, const FitRun& run, const RiskPrior& prior,
                    const RememberingModels& models, uint64_t seed, ExampleSets& sets) {
  Traffic traffic = MakeTraffic({&dataset, 1}, {.repeat = kRepeats, .answers = run.answers}, seed);
  traffic.requests.resize(std::min(traffic.requests.size(), kMostRequests));
  absl::flat_hash_map<absl::string_view, uint32_t> groups;
  for (const Dataset::Row& row : dataset.rows) groups.emplace(row.prompt, row.group);

  ExampleSets found;
  const auto note = [&](const Prompt& asked, const Prompt& held, const RiskBasis& basis) {
    // Until the judge has seen that made-up answers are canned, they pass for very easy free text.
    if (run.answers == AnswerStyle::kFixed && basis.answers != AnswerKind::kCanned) return;
    (basis.answers == AnswerKind::kCanned ? found.canned : found.free_text)
        .push_back(
            {basis.features, groups.at(asked.text) != groups.at(held.text),
             std::max(kLeastWeight, 1 - (static_cast<double>(basis.risk) / kRiskiestLesson))});
  };
  REPRISE_ASSIGN_OR_RETURN(const std::unique_ptr<RiskModel> risk,
                           MakeLearnedRisk({.prior = prior, .on_candidate = note},
                                           models.for_answers(), models.verifier()));
  ProgressLine progress;
  progress.Begin(
      absl::StrCat(dataset.path, ", ", kAnswerStyleNames[static_cast<size_t>(run.answers)]),
      std::ssize(traffic.requests));
  const ReplayOptions options{
      // With room for every answer, a plan would only take time.
      .engine = {.capacity = run.capacity,
                 .retention =
                     run.capacity == kSmallCapacity ? Retention::kPlanned : Retention::kLru},
      .before_request = [&](const Traffic::Request& /*request*/) { progress.Step(); }};
  REPRISE_RETURN_IF_ERROR(Replay(traffic, options, models.for_prompts(), *risk).status());

  const auto count = static_cast<double>(found.canned.size() + found.free_text.size());
  for (const auto set : {&ExampleSets::canned, &ExampleSets::free_text}) {
    for (LabelledCandidate example : found.*set) {
      example.weight *= std::min(1.0, kMostExamplesOfARun / count);
      (sets.*set).push_back(example);
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<RiskPrior> FitPrior(std::span<const Dataset> datasets, const RiskPrior& current,
                                   const RememberingModels& models) {
  uint64_t seed = kFirstSeed;
  ExampleSets sets;
  for (const Dataset& dataset : datasets) {
    if (!dataset.scored) {
      return absl::InvalidArgumentError(
          absl::StrCat(dataset.path, ": fitting takes a group column"));
    }
    for (const FitRun& run : RunsFor(dataset)) {
      REPRISE_RETURN_IF_ERROR(Gather(dataset, run, current, models, seed++, sets));
    }
  }
  Features centre{};
  centre[feature::kConstant] = kUsualLogOdds;
  RiskPrior prior{.canned = FitLogistic(sets.canned, centre, kPrecision)};
  prior.free_text = FitLogistic(sets.free_text, prior.canned, kPrecision);
  prior.canned[feature::kConstant] += kCaution;
  prior.free_text[feature::kConstant] += kCaution;
  return prior;
}

std::string FormatPrior(const RiskPrior& prior) {
  std::string text = "// Written by `reprise fit-prior`: {canned, free_text}.\n";
  for (size_t i = 0; i < feature::kCount; ++i) {
    absl::StrAppendFormat(&text, "{%6.3fF, %6.3fF},  // %s\n", prior.canned[i], prior.free_text[i],
                          feature::kNames[i]);
  }
  return text;
}

}  // namespace reprise::cli
