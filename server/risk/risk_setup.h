// The settings that choose a risk model, and the model that they describe.
#pragma once

#include <memory>
#include <optional>

#include "absl/status/statusor.h"
#include "cli/settings/flags.h"
#include "core/base/clock.h"
#include "core/base/telemetry.h"
#include "core/embed/embedder.h"
#include "core/policy/distance.h"
#include "core/risk/risk_model.h"
#include "core/verifier/verifier.h"
#include "server/net/handler.h"
#include "server/risk/llm_judge.h"

namespace reprise::server {

struct RiskOptions {
  double max_wrong = 0.02;  // The share of semantic hits that may be wrong.
  double audit = 0.02;      // The share of semantic hits that is checked. 0 turns all audits off.
  std::optional<Distance::Kind> distance;  // Unset means the learned risk.
  std::optional<double> min_similarity;    // A cosine.
  bool guards = true;
  LlmJudgeOptions judge;
};

void Declare(cli::Flags& flags, RiskOptions& options);
// All but the LLM judge's.
void DeclareServeRule(cli::Flags& flags, RiskOptions& options);

// `upstream` must add the operator's credential; null rules out the LLM judge. All of the parts
// must outlive the model.
absl::StatusOr<std::unique_ptr<RiskModel>> OpenRiskModel(const RiskOptions& options,
                                                         const Embedder& embedder,
                                                         const Verifier& verifier,
                                                         Handler* upstream, const Clock& clock,
                                                         Telemetry& telemetry);

}  // namespace reprise::server
