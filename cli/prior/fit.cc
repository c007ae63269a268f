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
#include "core/risk/assessor.h"
#include "core/risk/learned_risk.h"

namespace reprise::cli {
namespace {

constexpr uint64_t kFirstSeed = 1000;  // Far from those that results are reported for.
constexpr double kRepeats = 0.1;
constexpr int64_t kSmallCapacity = 200;
constexpr int kSparseRuns = 10;
constexpr size_t kSparseRowsInAGroup = 4;
// A prior matters most in a cache's first hours, so no run counts for more than this many examples.
constexpr double kMostExamplesOfARun = 3000;
// The fit is drawn this strongly towards weights that know only twins from other pairs.
constexpr double kPrecision = 10;
constexpr float kOtherLogOdds = -3;
constexpr float kTwinLogOdds = -5;

using Examples = std::vector<LabelledCandidate>;

struct ExampleSets {
  Examples sharp;
  Examples blurred;
};

struct FitRun {
  AnswerStyle answers = AnswerStyle::kFixed;
  int64_t capacity = EngineOptions().capacity;
  // Only the first few requests of each group, and without guards. That stands for sparse traffic,
  // where a candidate has few supporters or none.
  bool sparse = false;
};

std::vector<FitRun> RunsFor(const Dataset& dataset) {
  const bool own_answers = dataset.rows.front().response.has_value();
  if (!own_answers && !dataset.groups.front().labelled) return {{}};
  const AnswerStyle varied = own_answers ? AnswerStyle::kResampled : AnswerStyle::kTailored;
  std::vector<FitRun> runs = {{}, {.answers = varied}, {.capacity = kSmallCapacity}};
  for (int i = 0; i < kSparseRuns; ++i) {
    runs.insert(runs.end(), {{.sparse = true}, {.answers = varied, .sparse = true}});
  }
  return runs;
}

// Adds the candidates of one run, each with the truth about it.
absl::Status Gather(const Dataset& dataset, const FitRun& run, const RiskPrior& prior,
                    const Embedder& embedder, uint64_t seed, ExampleSets& sets) {
  Traffic traffic = MakeTraffic({&dataset, 1}, {.repeat = kRepeats, .answers = run.answers}, seed);
  if (run.sparse) {
    traffic.requests.resize(
        std::min(traffic.requests.size(), kSparseRowsInAGroup * dataset.groups.size()));
  }
  absl::flat_hash_map<absl::string_view, uint32_t> groups;
  for (const Dataset::Row& row : dataset.rows) groups.emplace(row.prompt, row.group);

  ExampleSets found;
  const auto note = [&](const Prompt& asked, const Prompt& held, const Grounds& grounds) {
    if (run.sparse && grounds.twin()) return;  // Without guards it may be no twin.
    (grounds.sharp ? found.sharp : found.blurred)
        .push_back({grounds.features, groups.at(asked.text) != groups.at(held.text),
                    std::max(0.0, 1 - (static_cast<double>(grounds.risk) / kRiskiestLesson))});
  };
  REPRISE_ASSIGN_OR_RETURN(
      const std::unique_ptr<RiskModel> risk,
      MakeLearnedRisk({.guards = !run.sparse, .prior = prior, .on_candidate = note}, embedder));
  ProgressLine progress;
  progress.Begin(
      absl::StrCat(dataset.path, ", ", kAnswerStyleNames[static_cast<size_t>(run.answers)]),
      std::ssize(traffic.requests));
  const ReplayOptions options{
      .engine = {.capacity = run.capacity},
      .before_request = [&](const Traffic::Request& /*request*/) { progress.Step(); }};
  REPRISE_RETURN_IF_ERROR(Replay(traffic, options, embedder, *risk).status());

  const auto count = static_cast<double>(found.sharp.size() + found.blurred.size());
  for (const auto set : {&ExampleSets::sharp, &ExampleSets::blurred}) {
    for (LabelledCandidate example : found.*set) {
      example.weight *= std::min(1.0, kMostExamplesOfARun / count);
      (sets.*set).push_back(example);
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<RiskPrior> FitPrior(std::span<const Dataset> datasets, const RiskPrior& current,
                                   const Embedder& embedder) {
  uint64_t seed = kFirstSeed;
  ExampleSets sets;
  for (const Dataset& dataset : datasets) {
    if (!dataset.scored) {
      return absl::InvalidArgumentError(
          absl::StrCat(dataset.path, ": fitting takes a group column"));
    }
    for (const FitRun& run : RunsFor(dataset)) {
      REPRISE_RETURN_IF_ERROR(Gather(dataset, run, current, embedder, seed++, sets));
    }
  }
  Features centre{};
  centre[feature::kTwin] = kTwinLogOdds;
  centre[feature::kNotTwin] = kOtherLogOdds;
  RiskPrior prior{.sharp = FitLogistic(sets.sharp, centre, kPrecision)};
  prior.blurred = FitLogistic(sets.blurred, prior.sharp, kPrecision);
  return prior;
}

std::string FormatPrior(const RiskPrior& prior) {
  std::string text = "// Written by `reprise fit-prior`: {sharp, blurred}.\n";
  for (size_t i = 0; i < feature::kCount; ++i) {
    absl::StrAppendFormat(&text, "{%6.3fF, %6.3fF},  // %s\n", prior.sharp[i], prior.blurred[i],
                          feature::kNames[i]);
  }
  return text;
}

}  // namespace reprise::cli
