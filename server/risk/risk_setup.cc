#include "server/risk/risk_setup.h"

#include "absl/strings/numbers.h"
#include "core/risk/fixed_risk.h"

namespace reprise {

void Declare(Flags& flags, RiskOptions& options) {
  flags.Section("Wrong hits");
  flags.Number("max-wrong", options.max_wrong, 0, 1,
               "The share of semantic hits that may be wrong");
  flags.Number("audit", options.audit, 0, 1,
               "The share of semantic hits that is sent upstream as a check; 0 turns audits off");
}

absl::StatusOr<std::unique_ptr<RiskModel>> OpenRiskModel(const RiskOptions& options,
                                                         const Embedder& /*embedder*/,
                                                         Handler* /*upstream*/,
                                                         const Clock& /*clock*/,
                                                         Telemetry& /*telemetry*/) {
  return MakeFixedRisk({.kind = options.distance.value_or(Distance::Kind::kThreshold),
                        .min_similarity = options.min_similarity.value_or(0.95)});
}

}  // namespace reprise
