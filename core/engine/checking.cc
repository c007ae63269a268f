// A second opinion on a candidate that the serve rule refused.
#include <memory>
#include <optional>
#include <utility>

#include "core/engine/cache_engine.h"
#include "core/engine/checker.h"

namespace reprise {

Lookup CacheEngine::Checked(const Query& query, const Lookup& lookup, std::optional<bool> agrees) {
  if (!lookup.doubtful || !lookup.ticket->evidence) return lookup;
  const Ticket& ticket = *lookup.ticket;
  AssessedPrompt assessed{
      .prompt = ticket.prompt, .evidence = *ticket.evidence, .cost_bound = ticket.cost_bound};
  {
    const MutexLock lock(state_.mutex);
    RecallCheck(query, assessed);
  }
  // Identical requests share a verdict, and only the first of them teaches it.
  if (assessed.check_agrees) return ActOnAssessment(query, std::move(assessed));
  if (!agrees) return CarryOut(query, std::move(assessed), Verdict::kRefuse);

  Assessment& assessment = assessed.evidence.assessment;
  const Verdict verdict =
      state_.risk.Checked(query.address, assessment, {*agrees, state_.checker->error()},
                          assessed.cost_bound, /*may_audit=*/true);
  assessed.check_agrees = agrees;
  {
    const MutexLock lock(state_.mutex);
    state_.hits.AddCheck(query.address.key, {lookup.doubtful->id, *agrees, assessment});
  }
  return CarryOut(query, std::move(assessed), verdict);
}

// If the candidate has been checked for this prompt, that assessment replaces the new one.
void CacheEngine::RecallCheck(const Query& query, AssessedPrompt& assessed) {
  Assessment& assessment = assessed.evidence.assessment;
  const int candidate = assessment.candidate;
  if (candidate < 0) return;
  if (const auto* check =
          state_.hits.FindCheck(query.address.key, assessed.candidate().entry->id)) {
    assessment = check->assessment;
    assessment.candidate = candidate;
    assessed.check_agrees = check->agrees;
  }
}

bool CacheEngine::WorthChecking(const Query& query, const AssessedPrompt& assessed) const {
  const Assessment& assessment = assessed.evidence.assessment;
  if (state_.checker == nullptr || assessment.candidate < 0 || assessed.check_agrees) return false;
  // A check sends the prompt away and remembers the verdict, and these callers forbid that.
  if (query.no_store || query.cache_only) return false;
  // A repeated rewording is decided without a search, perhaps on a thread that must not wait.
  if (!assessed.evidence.searched) return false;

  const double cost = state_.checker->Cost(query, *assessed.candidate().entry);
  double scale = 0;
  {
    const MutexLock lock(state_.mutex);
    scale =
        state_.cost_scales.Of(query.address.family).value_or(assessed.evidence.near.costs.mean());
  }
  if (cost > 0 && scale <= 0) return false;  // The answers cost nothing, and the check would.
  return state_.risk.WorthChecking(query.address, assessment, assessed.cost_bound,
                                   cost > 0 ? cost / scale : 0, state_.checker->error());
}

Lookup CacheEngine::Doubt(AssessedPrompt assessed) {
  Lookup lookup{.similarity = assessed.evidence.assessment.similarity,
                .risk = assessed.evidence.assessment.risk,
                .doubtful = assessed.candidate().entry};
  lookup.ticket = std::make_shared<const Ticket>(Ticket{.prompt = std::move(assessed.prompt),
                                                        .evidence = std::move(assessed.evidence),
                                                        .cost_bound = assessed.cost_bound});
  return lookup;
}

}  // namespace reprise
