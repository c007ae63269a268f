// The default risk model: guards, a verifier, a learned risk, and a price of wrong answers that
// holds each tenant to a budget. docs/wrong-hits.md explains it.
#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "absl/status/statusor.h"
#include "core/embed/embedder.h"
#include "core/policy/distance.h"
#include "core/risk/judge/judge.h"
#include "core/risk/prior.h"
#include "core/risk/risk_model.h"
#include "core/verifier/verifier.h"

namespace reprise {

struct LearnedRiskOptions {
  double max_wrong = 0.02;  // The share of semantic hits that may be wrong.
  double audit = 0.02;      // The lasting share of them that is audited. With 0, nothing is.
  double min_similarity = 0.5;
  bool guards = true;
  // If set, this decides what is served, and the learned risk only estimates the wrong hits.
  std::optional<Distance> distance;
  RiskPrior prior = ShippedPrior();
  // For fitting a prior: hears of each candidate that passes the exact guards. May be empty.
  std::function<void(const Prompt& asked, const Prompt& held, const RiskBasis&)> on_candidate;
};

// `embedder`, which reads the answers, and `verifier` must outlive the model. `audit_judge` may be
// null; it judges audits in place of the local judge, whenever it has an opinion.
absl::StatusOr<std::unique_ptr<RiskModel>> MakeLearnedRisk(
    const LearnedRiskOptions& options, const Embedder& embedder, const Verifier& verifier,
    std::unique_ptr<Judge> audit_judge = nullptr);

}  // namespace reprise
