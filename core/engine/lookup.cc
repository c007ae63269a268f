// Answering a request: by its own entry, by the way it was served last time, or by its neighbours.
#include <bit>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/base/status.h"
#include "core/engine/cache_engine.h"
#include "core/risk/guards/guards.h"

namespace reprise {
namespace {

constexpr size_t kNeighboursExplained = 8;

bool MayAudit(const Query& query) { return !query.cache_only && !query.no_store; }

// The prompt that holds a fresh answer to this very request; else null.
Remembered* FindOwn(Memory& memory, const Query& query, absl::Time now) {
  const auto answered = [&](const Digest& key) {
    Remembered* const own = memory.Find(key);
    return own != nullptr && own->entry && IsFresh(*own->entry, now, query.max_age) ? own : nullptr;
  };
  Remembered* const own = answered(query.address.key);
  if (!query.old_key || query.refresh || (own != nullptr && !own->entry->answer.has_old_key)) {
    return own;
  }
  Remembered* const old = answered(*query.old_key);
  return old != nullptr && old->entry->answer.has_old_key ? old : own;
}

// Evidence whose one neighbour is the candidate.
Evidence Against(const Remembered& candidate, Lesson::Kind kind, Assessment assessment) {
  Evidence evidence{.kind = kind, .assessment = std::move(assessment)};
  evidence.assessment.candidate = 0;
  evidence.near.Add(candidate, evidence.assessment.similarity, candidate.entry);
  return evidence;
}

std::string Reason(const Explanation& explanation, std::optional<bool> check_agrees) {
  if (!explanation.candidate) return "no held answer is close enough to consider";
  if (check_agrees == false) return "a check found the closest answer wrong for this prompt";
  if (explanation.would_check) {
    return "the closest answer is too doubtful to serve outright, so it would be checked first";
  }
  if (!explanation.guard.empty()) return std::string(RefusalBy(explanation.guard));
  return absl::StrFormat("the closest answer has a %.2g%% chance of being wrong, which is %s",
                         100 * explanation.risk,
                         explanation.outcome == Outcome::kSemantic
                             ? "worth the saving"
                             : "more than the budget allows for what it would save");
}

}  // namespace

std::optional<Lookup> CacheEngine::TryLookup(const Query& query) {
  if (std::optional<Lookup> settled = TryExact(query)) return settled;
  if (query.refresh || query.exact_only) return SkipLookup(query);
  if (std::optional<Lookup> settled = TryRewording(query)) return settled;

  bool has_neighbours = false;
  {
    const MutexLock lock(state_.mutex);
    has_neighbours = state_.memory.FindScope(query.address.scope) != nullptr &&
                     !state_.hits.WasMisserved(query.address.scope, query.text);
  }
  if (has_neighbours && state_.embedder.CanRepresent(query.text)) return std::nullopt;
  return SkipLookup(query);
}

Lookup CacheEngine::LookupSimilar(const Query& query) {
  absl::StatusOr<AssessedPrompt> assessed = AssessPrompt(query);
  if (!assessed.ok()) return Forward({});
  // An identical request's answer may have been stored while this one was being embedded.
  if (std::optional<Lookup> settled = TryExact(query)) return *std::move(settled);
  return ActOnAssessment(query, *std::move(assessed));
}

Lookup CacheEngine::SkipLookup(const Query& query) {
  return Forward({.exact_only = query.exact_only || !state_.embedder.CanRepresent(query.text)});
}

std::shared_ptr<const Entry> CacheEngine::FindStale(const Query& query) const {
  const absl::Time now = state_.clock.Now();
  const MutexLock lock(state_.mutex);
  const Remembered* const own = state_.memory.Find(query.address.key);
  if (own == nullptr || !own->entry || state_.options.shadow) return nullptr;
  return now < own->entry->expires_at + state_.options.keep_stale ? own->entry : nullptr;
}

Explanation CacheEngine::Explain(const Query& query) {
  if (query.refresh) return {.reason = "the request asks for a fresh answer"};
  {
    const MutexLock lock(state_.mutex);
    if (const Remembered* const own = FindOwn(state_.memory, query, state_.clock.Now())) {
      return {.outcome = Outcome::kExact,
              .reason = "this very prompt's answer is held",
              .candidate = own->entry,
              .similarity = 1};
    }
    if (state_.hits.WasMisserved(query.address.scope, query.text)) {
      return {.reason = "this prompt was served a wrong answer, so it goes upstream next"};
    }
  }
  if (query.exact_only) return {.reason = "the request matches exactly only"};
  if (!state_.embedder.CanRepresent(query.text)) {
    return {.reason = "the embedder cannot represent this text, so it matches exactly only"};
  }
  const absl::StatusOr<AssessedPrompt> assessed = AssessPrompt(query);
  if (!assessed.ok()) {
    return {.reason = absl::StrCat("the embedder failed: ", assessed.status().message())};
  }

  const Assessment& assessment = assessed->evidence.assessment;
  const std::vector<Neighbour>& neighbours = assessed->evidence.near.neighbours;
  if (neighbours.empty()) return {.reason = "no prompt has been answered in this request's scope"};
  Explanation explanation{.guard = std::string(assessment.guard),
                          .cost_bound = assessed->cost_bound,
                          .price = state_.risk.Price(query.address.tenant, assessed->cost_bound)};
  if (assessment.candidate >= 0) {
    explanation.candidate = neighbours[assessment.candidate].entry;
    explanation.similarity = assessment.similarity;
    explanation.risk = assessment.risk;
    explanation.unmatched_asked = assessment.unmatched_asked;
    explanation.unmatched_held = assessment.unmatched_held;
    if (assessed->check_agrees != false &&
        state_.risk.WouldServe(query.address, assessment, assessed->cost_bound)) {
      explanation.outcome = Outcome::kSemantic;
    } else {
      explanation.would_check = WorthChecking(query, *assessed);
    }
  }
  for (const Neighbour& neighbour :
       std::span(neighbours).first(std::min(neighbours.size(), kNeighboursExplained))) {
    explanation.neighbours.push_back(
        {neighbour.prompt->text, neighbour.similarity, neighbour.entry ? neighbour.entry->id : 0});
  }
  explanation.reason = Reason(explanation, assessed->check_agrees);
  return explanation;
}

std::optional<Lookup> CacheEngine::TryExact(const Query& query) {
  if (query.refresh) return std::nullopt;
  const absl::Time now = state_.clock.Now();
  {
    const MutexLock lock(state_.mutex);
    Remembered* const own = FindOwn(state_.memory, query, now);
    if (own == nullptr) return std::nullopt;
    Lookup hit = Serve(*own, {.outcome = Outcome::kExact, .similarity = 1});
    if (!state_.options.shadow) return hit;
  }
  return Forward({.shadowed = true});
}

std::optional<Lookup> CacheEngine::TryRewording(const Query& query) {
  const absl::Time now = state_.clock.Now();
  AssessedPrompt assessed;
  {
    const MutexLock lock(state_.mutex);
    std::optional<HitLog::Rewording> last = state_.hits.RepeatRewording(query.address.key, now);
    if (!last || state_.hits.WasMisserved(query.address.scope, query.text)) return std::nullopt;
    const Remembered* const source = state_.memory.FindByEntry(last->entry_id);
    if (source == nullptr || source->prompt->address.scope != query.address.scope ||
        !EntryToLend(*source, last->assessment.similarity, now, query.max_age)) {
      return std::nullopt;
    }
    assessed.evidence = Against(*source, Lesson::Kind::kMiss, std::move(last->assessment));
    assessed.cost_bound = last->cost_bound;
    if (last->checked) assessed.check_agrees = true;
  }
  if (!state_.risk.WouldServe(query.address, assessed.evidence.assessment, assessed.cost_bound)) {
    return std::nullopt;
  }
  return ActOnAssessment(query, std::move(assessed));
}

absl::StatusOr<CacheEngine::AssessedPrompt> CacheEngine::AssessPrompt(const Query& query) {
  AssessedPrompt assessed{.evidence = {.searched = true}};
  REPRISE_ASSIGN_OR_RETURN(assessed.prompt,
                           Embedded(state_, query.address, query.text, Urgency::kRequest));
  Neighbourhood& near = assessed.evidence.near;
  near = FindNeighbours(state_, *assessed.prompt, {.max_age = query.max_age});

  const Stopwatch stopwatch;
  assessed.evidence.assessment = state_.risk.Assess(*assessed.prompt, near.neighbours);
  state_.telemetry.Time(Step::kDecide, stopwatch.Elapsed());

  const MutexLock lock(state_.mutex);
  assessed.cost_bound = state_.CostBound(query.address.family, near.costs, query.input_cost);
  RecallCheck(query, assessed);
  return assessed;
}

Lookup CacheEngine::ActOnAssessment(const Query& query, AssessedPrompt assessed) {
  const Verdict verdict = assessed.check_agrees == false
                              ? Verdict::kRefuse
                              : state_.risk.Decide(query.address, assessed.evidence.assessment,
                                                   assessed.cost_bound, MayAudit(query));
  if (verdict == Verdict::kRefuse && WorthChecking(query, assessed)) {
    return Doubt(std::move(assessed));
  }
  return CarryOut(query, std::move(assessed), verdict);
}

Lookup CacheEngine::CarryOut(const Query& query, AssessedPrompt assessed, Verdict verdict) {
  Evidence& evidence = assessed.evidence;
  Ticket ticket{.prompt = assessed.prompt};
  if (verdict == Verdict::kServe) {
    std::optional<Lookup> hit = ServeCandidate(query, assessed);
    if (hit && !state_.options.shadow) return *std::move(hit);
    ticket.shadowed = hit.has_value();
  }
  if (verdict == Verdict::kAudit || ticket.shadowed) evidence.kind = Lesson::Kind::kAudit;
  ticket.evidence = std::move(evidence);
  return Forward(std::move(ticket));
}

// Nullopt if the candidate was purged, replaced or found wrong while it was being assessed.
std::optional<Lookup> CacheEngine::ServeCandidate(const Query& query,
                                                  const AssessedPrompt& assessed) {
  const Assessment& assessment = assessed.evidence.assessment;
  const Neighbour& candidate = assessed.candidate();
  const absl::Time now = state_.clock.Now();
  HitLog::Hit logged{.shown = {.at = now,
                               .entry_id = candidate.entry->id,
                               .prompt = query.text,
                               .entry_prompt = candidate.prompt->text,
                               .labels = candidate.entry->labels,
                               .similarity = assessment.similarity,
                               .risk = assessment.risk,
                               .checked = assessed.check_agrees.has_value(),
                               .unmatched_asked = assessment.unmatched_asked,
                               .unmatched_held = assessment.unmatched_held},
                     .address = query.address,
                     .assessment = assessment};

  const MutexLock lock(state_.mutex);
  Remembered* const source = state_.memory.FindByEntry(candidate.entry->id);
  if (source == nullptr || !EntryToLend(*source, candidate.similarity, now, query.max_age)) {
    return std::nullopt;
  }
  if (!query.no_store) {
    if (const std::optional<uint64_t> id = state_.review_sample.Draw(now)) {
      state_.review_sample.Add({.shown = {*id, logged.shown, candidate.entry->answer.text},
                                .address = query.address,
                                .asker = query.labels,
                                .assessment = assessment});
    }
    state_.hits.Add(std::move(logged));
    if (assessed.prompt && !state_.options.shadow) {
      state_.hits.AddRewording(query.address.key,
                               {candidate.entry->id, assessment, assessed.cost_bound, now,
                                assessed.check_agrees.has_value()});
    }
  }
  return Serve(*source, {.outcome = Outcome::kSemantic,
                         .similarity = assessment.similarity,
                         .risk = assessment.risk});
}

Lookup CacheEngine::Serve(Remembered& source, Lookup hit) {
  hit.entry = source.entry;
  hit.entry_id = source.entry->id;
  state_.memory.Use(source, 1);
  // Often enough that stored counts stay within a factor of two, and no more.
  if (std::has_single_bit(static_cast<uint64_t>(++source.hits))) {
    state_.listeners.OnChanged(source.prompt->address.key);
    if (source.indexing == Indexing::kFailed) learner_.Index(source);
  }
  state_.schedule.CountArrival();
  replanner_.Consider();

  if (state_.options.shadow) {
    EngineStats::Shadow& shadow = state_.shadow;
    ++(hit.outcome == Outcome::kExact ? shadow.exact_hits : shadow.semantic_hits);
    const Answer& answer = hit.entry->answer;
    shadow.saved += Amount::Of(answer.usage, answer.money, answer.list_money);
    shadow.time_saved += answer.latency;
  }
  return hit;
}

Lookup CacheEngine::Forward(Ticket ticket) {
  Lookup lookup;
  if (const std::optional<Evidence>& evidence = ticket.evidence;
      evidence && evidence->assessment.candidate >= 0) {
    lookup.similarity = evidence->assessment.similarity;
    lookup.risk = evidence->assessment.risk;
    const bool audit = evidence->kind == Lesson::Kind::kAudit && !ticket.shadowed;
    if (audit) lookup.outcome = Outcome::kAudit;
  }
  {
    const MutexLock lock(state_.mutex);
    ticket.asked_at = state_.Stamp();
    lookup.entry_id = state_.NewEntryId();
    if (!ticket.shadowed) state_.schedule.CountArrival();
  }
  lookup.ticket = std::make_shared<const Ticket>(std::move(ticket));
  return lookup;
}

}  // namespace reprise
