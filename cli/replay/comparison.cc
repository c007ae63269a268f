#include "cli/replay/comparison.h"

#include <memory>

#include "absl/strings/str_cat.h"
#include "cli/replay/progress.h"
#include "core/base/status.h"
#include "core/risk/fixed_risk.h"

namespace reprise::cli {
namespace {

std::vector<Contender> Contenders(std::span<const Dataset> parts,
                                  const ComparisonOptions& options) {
  std::optional<double> max_wrong;
  if (!options.risk.distance) max_wrong = options.risk.max_wrong;
  std::vector<Contender> contenders = {{.max_wrong = max_wrong}};
  for (const double budget : options.budgets) {
    if (budget != max_wrong) contenders.push_back({.max_wrong = budget});
  }
  if (!options.baselines) return contenders;

  int64_t rows = 0;
  for (const Dataset& part : parts) rows += std::ssize(part.rows);
  // With room for every answer, it makes no difference which would be dropped.
  const bool evicts = options.replay.engine.capacity < rows ||
                      options.replay.engine.max_bytes < EngineOptions().max_bytes;
  if (evicts) contenders.push_back({.retention = Retention::kLru, .max_wrong = max_wrong});
  for (const Retention retention : {Retention::kLru, Retention::kLfu}) {
    for (const double threshold : options.thresholds) {
      if (evicts || retention == Retention::kLru) contenders.push_back({retention, threshold});
    }
  }
  return contenders;
}

absl::StatusOr<std::unique_ptr<RiskModel>> RiskModelOf(const Contender& contender,
                                                       server::RiskOptions options,
                                                       const RememberingModels& models) {
  if (contender.threshold) {
    return MakeFixedRisk({Distance::Kind::kThreshold, *contender.threshold});
  }
  if (contender.max_wrong) {
    options.max_wrong = *contender.max_wrong;
    options.distance.reset();
  }
  return server::OpenRiskModel(options, models.for_answers(), models.verifier(),
                               /*upstream=*/nullptr, SystemClock(), NoTelemetry());
}

}  // namespace

std::string Contender::Name() const {
  std::string name = "Reprise";
  if (retention != Retention::kPlanned) name = retention == Retention::kLru ? "LRU" : "LFU";
  if (threshold) return absl::StrCat(name, ", cosine >= ", *threshold);
  if (retention != Retention::kPlanned) return absl::StrCat(name, ", same serve rule");
  return max_wrong ? absl::StrCat(name, ", ", 100 * *max_wrong, "% budget")
                   : absl::StrCat(name, ", fixed distance");
}

absl::StatusOr<std::vector<Contender>> Compare(std::span<const Dataset> parts,
                                               const ComparisonOptions& options,
                                               const RememberingModels& models) {
  std::vector<Contender> contenders = Contenders(parts, options);
  ProgressLine progress;
  ReplayOptions replay = options.replay;
  replay.before_request = [&](const Traffic::Request& /*request*/) { progress.Step(); };
  for (int64_t seed = options.seed; seed < options.seed + options.runs; ++seed) {
    const Traffic traffic = MakeTraffic(parts, options.traffic, seed);
    for (Contender& contender : contenders) {
      progress.Begin(absl::StrCat(contender.Name(), ", seed ", seed), std::ssize(traffic.requests));
      replay.engine.retention = contender.retention;
      if (contender.max_wrong) contender.check = options.replay.check;
      replay.check = contender.check;
      REPRISE_ASSIGN_OR_RETURN(const std::unique_ptr<RiskModel> risk,
                               RiskModelOf(contender, options.risk, models));
      REPRISE_ASSIGN_OR_RETURN(const ReplayScore score,
                               Replay(traffic, replay, models.for_prompts(), *risk));
      contender.score += score;
    }
  }
  return contenders;
}

}  // namespace reprise::cli
