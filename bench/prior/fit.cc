#include "bench/prior/fit.h"

#include <algorithm>
#include <memory>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "bench/prior/regression.h"
#include "bench/replay/progress.h"
#include "bench/replay/replay.h"
#include "core/base/status.h"
#include "core/risk/assessor.h"
#include "core/risk/learned_risk.h"

namespace reprise {
namespace {

constexpr uint64_t kFirstSeed = 1000;  // Far from those that results are reported for.
constexpr double kRepeats = 0.1;
constexpr int64_t kSmallCapacity = 200;
// A prior matters most in a cache's first hours, so no run counts for more than this many examples.
constexpr double kMostExamplesOfARun = 3000;
constexpr double kPrecision = 5;

using Examples = std::vector<LabelledCandidate>;

struct ExampleSets {
  Examples sharp;
  Examples blurred;
};

// Adds the candidates of one run, each with the truth about it.
absl::Status Gather(const Dataset& dataset, AnswerStyle answers, int64_t capacity,
                    const RiskPrior& prior, const Embedder& embedder, uint64_t seed,
                    ExampleSets& sets) {
  const Traffic traffic =
      MakeTraffic({&dataset, 1}, {.repeat = kRepeats, .answers = answers}, seed);
  absl::flat_hash_map<absl::string_view, uint32_t> groups;
  for (const Dataset::Row& row : dataset.rows) groups.emplace(row.prompt, row.group);

  ExampleSets found;
  const auto note = [&](const Prompt& asked, const Prompt& held, const Grounds& grounds) {
    (grounds.sharp ? found.sharp : found.blurred)
        .push_back({grounds.features, groups.at(asked.text) != groups.at(held.text),
                    std::max(0.0, 1 - (static_cast<double>(grounds.risk) / kRiskiestLesson))});
  };
  REPRISE_ASSIGN_OR_RETURN(const std::unique_ptr<RiskModel> risk,
                           MakeLearnedRisk({.prior = prior, .on_candidate = note}, embedder));
  ProgressLine progress;
  progress.Begin(absl::StrCat(dataset.path, ", ", kAnswerStyleNames[static_cast<size_t>(answers)]),
                 std::ssize(traffic.requests));
  const ReplayOptions options{
      .engine = {.capacity = capacity},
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
  const int64_t ample = EngineOptions().capacity;
  ExampleSets sets;
  for (const Dataset& dataset : datasets) {
    if (!dataset.scored) {
      return absl::InvalidArgumentError(
          absl::StrCat(dataset.path, ": fitting takes a group column"));
    }
    const bool own_answers = dataset.rows.front().response.has_value();
    for (const AnswerStyle answers :
         {AnswerStyle::kFixed, own_answers ? AnswerStyle::kResampled : AnswerStyle::kTailored}) {
      REPRISE_RETURN_IF_ERROR(Gather(dataset, answers, ample, current, embedder, seed++, sets));
    }
    REPRISE_RETURN_IF_ERROR(
        Gather(dataset, AnswerStyle::kFixed, kSmallCapacity, current, embedder, seed++, sets));
  }
  RiskPrior prior{.sharp = FitLogistic(sets.sharp, {}, kPrecision)};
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

}  // namespace reprise
