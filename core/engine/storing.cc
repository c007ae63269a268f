// Taking answers in: from the upstream, and from the store, other replicas and imports.
#include <algorithm>
#include <utility>

#include "core/engine/cache_engine.h"

namespace reprise {
namespace {

// Storing pays for a little expiry, so that expired entries go before live ones are evicted.
constexpr int kExpiriesPerStore = 8;

// The record's entry as this engine would hold it; null if it has expired here.
std::shared_ptr<const Entry> Adopt(EngineState& state, const Record& record)
    ABSL_EXCLUSIVE_LOCKS_REQUIRED(state.mutex) {
  if (!record.entry) return nullptr;
  const Entry& given = *record.entry;
  const absl::Time now = state.clock.Now();
  const auto is_set = [](absl::Time time) { return time != absl::UnixEpoch(); };

  const absl::Time stored_at = is_set(given.stored_at) ? given.stored_at : now;
  absl::Time expires_at = std::min(stored_at, now) + state.options.lifetime;
  if (is_set(given.expires_at)) expires_at = std::min(expires_at, given.expires_at);
  if (given.pinned) expires_at = absl::InfiniteFuture();
  if (expires_at + state.options.keep_stale <= now) return nullptr;

  const Remembered* const holder = state.memory.FindByEntry(given.id);
  const bool id_is_free =
      given.id != 0 && (holder == nullptr || holder->prompt->address.key == record.address.key);
  // Its prompt may be in an index already, from an earlier answer that could be lent.
  const bool exact_only = given.answer.exact_only || record.exact_only;
  if (id_is_free && given.asked_at == record.asked_at && given.stored_at == stored_at &&
      given.expires_at == expires_at && given.answer.exact_only == exact_only) {
    return record.entry;
  }
  Entry adopted{.id = id_is_free ? given.id : state.NewEntryId(),
                .answer = given.answer,
                .labels = given.labels,
                .asked_at = record.asked_at,
                .stored_at = stored_at,
                .expires_at = expires_at,
                .pinned = given.pinned};
  adopted.answer.exact_only = exact_only;
  return std::make_shared<const Entry>(std::move(adopted));
}

bool IsNewerAnswer(const Record& record, const Remembered& own) {
  if (!record.entry) return false;
  if (record.entry->pinned) return !own.pinned() || record.asked_at > own.asked_at;
  if (own.pinned()) return false;
  if (!own.entry) return record.asked_at >= own.asked_at;
  return record.entry->id != own.entry->id && record.entry->stored_at >= own.entry->stored_at;
}

// Whether a recent purge covers the record. When that cannot be told, it is taken to.
bool WasPurged(EngineState& state, const Record& record, const Prompt& prompt)
    ABSL_EXCLUSIVE_LOCKS_REQUIRED(state.mutex) {
  const std::optional<bool> covered =
      state.purges.Covers(prompt, record.entry.get(), record.labels, record.asked_at);
  return covered ? *covered : state.embedder.CanRepresent(prompt.text);
}

// A purge by similarity can only be checked against a vector, so embed the record if one might
// apply.
void EmbedIfPurgesNeedIt(EngineState& state, const Record& record, Prompt& prompt) {
  {
    const MutexLock lock(state.mutex);
    const Entry* const entry = record.entry.get();
    if (state.purges.Covers(prompt, entry, record.labels, record.asked_at).has_value()) return;
  }
  prompt.vector =
      VectorOf(prompt.text, state.embedder, Urgency::kBackground).value_or(PackedVector());
}

}  // namespace

bool CacheEngine::Store(const Query& query, const Lookup& lookup, Answer answer, int requests) {
  if (!lookup.ticket || query.no_store) return false;
  const Ticket& ticket = *lookup.ticket;
  const absl::Time now = state_.clock.Now();
  answer.exact_only |= ticket.exact_only || query.exact_only;
  answer.body.shrink_to_fit();
  answer.text.shrink_to_fit();
  const auto entry = std::make_shared<const Entry>(
      Entry{.id = lookup.entry_id,
            .answer = std::move(answer),
            .labels = query.labels,
            .asked_at = ticket.asked_at,
            .stored_at = now,
            .expires_at = now + std::min(query.lifetime, state_.options.lifetime)});
  const std::shared_ptr<const Prompt> prompt =
      ticket.prompt ? ticket.prompt
                    : std::make_shared<const Prompt>(Prompt{query.address, query.text});
  Learner::Sample sample{prompt, entry, ticket.evidence, /*announce=*/!ticket.shadowed};

  const MutexLock lock(state_.mutex);
  if (ticket.shadowed) {
    if (sample.evidence) learner_.Learn(nullptr, std::move(sample));
    return false;
  }
  if (!state_.memory.Fits(*prompt, entry.get())) {
    state_.telemetry.Count(Fallback::kAnswerTooLarge, "it would take over a quarter of the memory");
    return false;
  }
  if (state_.purges.Covers(*prompt, entry.get(), entry->labels, ticket.asked_at).value_or(true)) {
    return false;
  }

  state_.memory.Expire(now, kExpiriesPerStore);
  // A slow call must not undo a refresh that was asked for after it.
  const Remembered* const held = state_.memory.Find(query.address.key);
  if (held != nullptr && held->entry && held->asked_at > ticket.asked_at) return false;
  if (held != nullptr && held->pinned()) return false;
  Remembered& own = state_.memory.FindOrAdd(prompt);
  {
    const Memory::Edit edit(state_.memory, own);
    SetAnswer(own, entry, query.labels, ticket.asked_at);
    if (!prompt->vector.empty()) own.prompt = prompt;
    own.costs = {own.costs.calls + 1, own.costs.total + entry->answer.cost};
    own.input_cost = static_cast<float>(query.input_cost);
  }
  state_.memory.Use(own, requests);
  state_.cost_scales.Observe(query.address.family, entry->answer.cost);
  state_.schedule.CountCall(own.stages, state_.memory.prompts());
  state_.hits.ClearMisserved(query.address.scope, query.text);
  state_.listeners.OnChanged(query.address.key);
  FollowUp(own, entry->answer.exact_only, std::move(sample));
  replanner_.Consider();
  return true;
}

bool CacheEngine::Restore(Record record, Origin origin) {
  Prompt restored{record.address, std::move(record.text), std::move(record.vector)};
  record.exact_only |= restored.vector.empty() && !state_.embedder.CanRepresent(restored.text);
  if (origin != Origin::kLocal) EmbedIfPurgesNeedIt(state_, record, restored);
  const auto prompt = std::make_shared<const Prompt>(std::move(restored));

  const MutexLock lock(state_.mutex);
  // A record dated by a broken clock counts as asked now, or no purge would cover it.
  if (origin == Origin::kLocal || !state_.Witness(record.asked_at))
    record.asked_at = state_.Stamp();
  if (WasPurged(state_, record, *prompt)) return false;
  if (!state_.memory.Fits(*prompt, record.entry.get())) return false;
  const bool pins = record.entry && record.entry->pinned;
  if (pins && !state_.memory.FitsPinned(*prompt, *record.entry)) return false;

  const bool had_entry = record.entry != nullptr;
  record.entry = Adopt(state_, record);
  if (record.entry && record.entry->answer.has_old_key) seen_old_keys_ = true;
  Remembered* const held = state_.memory.Find(record.address.key);
  const bool replaces = held == nullptr || IsNewerAnswer(record, *held);
  Remembered& own = replaces ? state_.memory.FindOrAdd(prompt) : *held;
  Merge(own, record, replaces);
  if (origin != Origin::kStore || had_entry != (record.entry != nullptr)) {
    state_.listeners.OnChanged(record.address.key);
  }
  if (!replaces) return origin != Origin::kLocal || !had_entry || !own.pinned();
  if (pins && origin == Origin::kLocal) state_.listeners.OnPinned();

  if (record.costs.calls > 0) {
    state_.cost_scales.Observe(record.address.family, record.costs.mean());
  }
  // The stored model has already learned from the stored answers.
  std::optional<Learner::Sample> sample;
  if (record.entry && origin != Origin::kStore) {
    sample = {.prompt = prompt, .entry = record.entry, .announce = origin == Origin::kLocal};
  }
  FollowUp(own, record.exact_only, std::move(sample));
  return true;
}

bool CacheEngine::IsPurged(const Record& record) const {
  Prompt prompt{record.address, record.text, record.vector};
  EmbedIfPurgesNeedIt(state_, record, prompt);
  const MutexLock lock(state_.mutex);
  return WasPurged(state_, record, prompt);
}

// Counts merge by their maximum, so that taking a record in twice changes nothing.
void CacheEngine::Merge(Remembered& own, const Record& record, bool replaces) {
  {
    const Memory::Edit edit(state_.memory, own);
    if (replaces) {
      SetAnswer(own, record.entry, record.labels, record.asked_at);
      own.trace = record.trace;
      own.chosen |= record.in_main_set && state_.options.retention == Retention::kPlanned;
    }
    if (record.entry && record.entry->id == own.answer_id) {
      own.wrong_at_similarity = std::max(own.wrong_at_similarity, record.wrong_at_similarity);
      own.hits = std::max(own.hits, record.hits);
    }
    own.arrivals = std::max(own.arrivals, record.arrivals);
    if (record.costs.calls > own.costs.calls) own.costs = record.costs;
  }
  if (replaces) state_.memory.Use(own, 0);
}

// Hands a changed prompt to the learner, and restores the limits. That may forget it.
void CacheEngine::FollowUp(Remembered& prompt, bool exact_only,
                           std::optional<Learner::Sample> sample) {
  if (exact_only) {
    if (sample && sample->announce) state_.listeners.OnAnswered(prompt.prompt->address.key);
  } else if (sample) {
    learner_.Learn(&prompt, *std::move(sample));
  } else {
    learner_.Index(prompt);
  }
  state_.memory.Trim();
}

}  // namespace reprise
