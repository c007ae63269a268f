#include "server/risk/risk_setup.h"

#include <array>
#include <utility>

#include "absl/strings/str_cat.h"
#include "cli/settings/values.h"
#include "core/base/log.h"
#include "core/base/status.h"
#include "core/embed/known_models.h"
#include "core/risk/learned_risk.h"
#include "server/risk/llm_judge.h"

namespace reprise::server {
namespace {

constexpr auto kKinds = Distance::kKindNames;
constexpr std::array kDistanceNames = {"learned", kKinds[0], kKinds[1], kKinds[2], kKinds[3]};

constexpr double kLooseSimilarity = 0.7;
constexpr double kHighestPrice = 1e6;

// The prior knows the default model's similarities. Any other's start out as riskier.
constexpr float kOtherEmbedderLogOdds = 1;

LearnedRiskOptions ToModelOptions(const RiskOptions& options, const Embedder& embedder) {
  LearnedRiskOptions model{
      .max_wrong = options.max_wrong, .audit = options.audit, .guards = options.guards};
  if (options.distance) {
    model.distance = {.kind = *options.distance};
    model.min_similarity = model.distance->min_similarity =
        options.min_similarity.value_or(model.distance->min_similarity);
  } else {
    model.min_similarity = options.min_similarity.value_or(model.min_similarity);
  }
  if (IsMultilingualModel(embedder.model_id())) {
    model.prior = MultilingualPrior();
  } else if (!IsLikeDefaultModel(embedder.model_id())) {
    model.prior.canned[feature::kConstant] += kOtherEmbedderLogOdds;
    model.prior.free_text[feature::kConstant] += kOtherEmbedderLogOdds;
  }
  return model;
}

}  // namespace

void DeclareServeRule(cli::Flags& flags, RiskOptions& options) {
  flags.Section("Wrong hits");
  flags.Number("max-wrong", options.max_wrong, 0, 1,
               "The share of semantic hits that may be wrong");
  flags.Number("audit", options.audit, 0, 1,
               "The share of semantic hits that is sent upstream as a check; 0 turns audits off");
  flags.OneOf(
      "distance", kDistanceNames, 0,
      [&options](size_t index) {
        options.distance.reset();
        if (index > 0) options.distance = static_cast<Distance::Kind>(index - 1);
      },
      "What decides a semantic hit; only the learned risk keeps to --max-wrong");
  flags.Custom(
      "min-similarity", "COSINE", "",
      [&options](absl::string_view text) -> absl::Status {
        REPRISE_ASSIGN_OR_RETURN(options.min_similarity, cli::ParseNumber(text, 0, 1));
        return absl::OkStatus();
      },
      "The least cosine similarity of a semantic hit: by default 0.5 with the learned risk, and "
      "0.9 with a fixed distance");
  flags.Switch(
      "guards", options.guards,
      "Refuse prompts that differ in a number, in code, or in a word that the verifier doubts");
}

void Declare(cli::Flags& flags, RiskOptions& options) {
  DeclareServeRule(flags, options);
  LlmJudgeOptions& judge = options.judge;
  Declare(flags, judge.asking, "judge",
          "An upstream model to judge audits, on --upstream-key; by default judging is local");
  flags.Number("judge-input-price", judge.input_price, 0, kHighestPrice,
               "Its price for a million input tokens");
  flags.Number("judge-output-price", judge.output_price, 0, kHighestPrice,
               "Its price for a million output tokens");
}

absl::StatusOr<std::unique_ptr<RiskModel>> OpenRiskModel(const RiskOptions& options,
                                                         const Embedder& embedder,
                                                         const Verifier& verifier,
                                                         Handler* upstream, const Clock& clock,
                                                         Telemetry& telemetry) {
  const LearnedRiskOptions model = ToModelOptions(options, embedder);
  const double loose = model.distance ? kLooseSimilarity : LearnedRiskOptions().min_similarity;
  if (model.min_similarity < loose) {
    Log(LogLevel::kWarning,
        absl::StrCat("--min-similarity ", model.min_similarity,
                     " is very loose: it is a cosine similarity, where 1 means identical, and not "
                     "a distance"));
  }
  std::unique_ptr<Judge> judge;
  if (!options.judge.asking.model.empty()) {
    if (upstream == nullptr) {
      return absl::InvalidArgumentError("--judge-model needs --upstream-key, to pay for its calls");
    }
    if (options.audit == 0) {
      return absl::InvalidArgumentError(
          "--judge-model judges audits, and --audit 0 turns them off");
    }
    judge = MakeLlmJudge(options.judge, *upstream, clock, telemetry);
  }
  return MakeLearnedRisk(model, embedder, verifier, std::move(judge));
}

}  // namespace reprise::server
