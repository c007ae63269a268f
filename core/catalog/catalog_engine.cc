#include "core/catalog/catalog_engine.h"

#include <algorithm>
#include <utility>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/str_cat.h"
#include "core/base/log.h"
#include "core/engine/footprint.h"
#include "core/engine/neighbourhood.h"
#include "core/engine/ticket.h"

namespace reprise {
namespace {

constexpr int kParallelFills = 4;
constexpr absl::Duration kPauseAfterFailedFill = absl::Minutes(1);

Lookup Unlisted() { return {.outcome = Outcome::kBypass}; }

}  // namespace

CatalogEngine::CatalogEngine(Catalog catalog, std::vector<Instance::Edge> edges,
                             const EngineOptions& options, const Parts& parts)
    : CacheEngine(options, parts),
      catalog_(std::move(catalog)),
      policy_({.capacity = static_cast<size_t>(options.capacity),
               .horizon = static_cast<double>(catalog_.horizon),
               .confidence_scale = options.confidence_scale},
              prompts_.size(), std::move(edges)),
      fill_states_(prompts_.size()),
      fills_({.name = "reprise-fill", .threads = kParallelFills, .max_waiting = prompts_.size()}) {
  absl::flat_hash_set<Digest> scopes;
  for (uint32_t i = 0; i < prompts_.size(); ++i) {
    indices_[prompts_[i].prompt.address.key] = i;
    scopes.insert(prompts_[i].prompt.address.scope);
    list_bytes_ += Footprint(prompts_[i].prompt) + std::ssize(prompts_[i].request_json);
  }
  scopes_ = std::ssize(scopes);
}

std::optional<Lookup> CatalogEngine::TryLookup(const Query& query) {
  const std::optional<uint32_t> prompt = IndexOf(query.address.key);
  if (!prompt) return Unlisted();
  if (planning_) return std::nullopt;
  const MutexLock lock(shared_.mutex);
  if (!query.refresh && (policy_.SwitchIsDue() || AwaitsFill(*prompt))) return std::nullopt;
  return PlayRound(*prompt, query);
}

Lookup CatalogEngine::LookupSimilar(const Query& query) {
  const std::optional<uint32_t> prompt = IndexOf(query.address.key);
  if (!prompt) return Unlisted();
  const Stopwatch waited;
  MutexLock lock(shared_.mutex);
  // A request that must go upstream anyway may bear a bad credential, so it buys no fills.
  const bool switches = !query.refresh && policy_.SwitchIsDue();
  if (switches) Switch();
  while ((switches ? fills_pending_ > 0 : AwaitsFill(*prompt)) &&
         waited.Elapsed() < catalog_.wait) {
    lock.WaitFor(filled_, catalog_.wait - waited.Elapsed());
  }
  return PlayRound(*prompt, query);
}

Lookup CatalogEngine::SkipLookup(const Query& query) {
  const std::optional<uint32_t> prompt = IndexOf(query.address.key);
  if (!prompt || planning_) return Unlisted();
  Query upstream_only = query;
  upstream_only.refresh = true;
  const MutexLock lock(shared_.mutex);
  return PlayRound(*prompt, upstream_only);
}

bool CatalogEngine::Store(const Query& query, const Lookup& lookup, Answer answer,
                          int /*requests*/) {
  const std::optional<uint32_t> prompt = IndexOf(query.address.key);
  if (!prompt || !lookup.ticket || query.no_store) return false;
  const MutexLock lock(shared_.mutex);
  policy_.RecordCall(*prompt, answer.cost);
  dearest_ = std::max(dearest_, answer.cost);
  if (lookup.entry_id == 0 || !IsMember(*prompt)) return false;
  answer.exact_only |= query.exact_only;
  return Hold(*prompt, {lookup.entry_id, std::move(answer), query.labels, lookup.ticket->asked_at},
              query.lifetime);
}

// An answer waits for the switch that this brings on, and saves a fill if its prompt is chosen.
bool CatalogEngine::Restore(Record record, Origin /*origin*/) {
  const std::optional<uint32_t> prompt = IndexOf(record.address.key);
  if (!prompt || (record.entry && record.entry->pinned)) return false;
  const MutexLock lock(shared_.mutex);
  policy_.StartFrom(*prompt, {.arrivals = record.arrivals, .costs = record.costs});
  dearest_ = std::max(dearest_, record.costs.mean());
  const bool wanted = IsMember(*prompt) || policy_.SwitchIsDue();
  if (!record.entry || !wanted || HasFreshAnswer(*prompt)) return true;
  const absl::Time expires_at = record.entry->expires_at;
  const absl::Duration time_left =
      expires_at == absl::UnixEpoch() ? absl::InfiniteDuration() : expires_at - shared_.clock.Now();
  Entry entry{shared_.NewEntryId(), record.entry->answer, record.labels, shared_.Stamp()};
  entry.answer.exact_only |= record.exact_only;
  return time_left <= absl::ZeroDuration() || Hold(*prompt, std::move(entry), time_left);
}

std::optional<uint32_t> CatalogEngine::IndexOf(const Digest& key) const {
  const auto found = indices_.find(key);
  if (found == indices_.end()) return std::nullopt;
  return found->second;
}

float CatalogEngine::Similarity(uint32_t prompt, uint32_t member) const {
  if (prompt == member) return 1;
  return std::min(1.0F, Cosine(prompts_[prompt].prompt.vector, prompts_[member].prompt.vector));
}

bool CatalogEngine::HasFreshAnswer(uint32_t prompt) const {
  const Remembered* const own = Held(prompt);
  return own != nullptr && shared_.clock.Now() < own->entry->expires_at;
}

bool CatalogEngine::AwaitsFill(uint32_t prompt) const {
  const std::optional<uint32_t> member = policy_.route(prompt);
  return member && fill_states_[*member].running;
}

std::optional<Lookup> CatalogEngine::FindHit(uint32_t prompt, const Query& query) const {
  const std::optional<uint32_t> member = policy_.route(prompt);
  if (!member || query.refresh) return std::nullopt;
  const Remembered* const source = Held(*member);
  if (source == nullptr || !IsFresh(*source->entry, shared_.clock.Now(), query.max_age))
    return std::nullopt;
  Lookup hit{.outcome = Outcome::kExact,
             .entry = source->entry,
             .entry_id = source->entry->id,
             .similarity = Similarity(prompt, *member)};
  if (*member == prompt) return hit;
  if (query.exact_only || source->entry->answer.exact_only ||
      hit.similarity <= source->wrong_at_similarity) {
    return std::nullopt;
  }
  hit.outcome = Outcome::kSemantic;
  hit.risk = static_cast<float>(catalog_.distance.At(hit.similarity));
  return hit;
}

Lookup CatalogEngine::PlayRound(uint32_t prompt, const Query& query) {
  const std::optional<uint32_t> member =
      query.no_store ? policy_.route(prompt) : policy_.Arrive(prompt);
  std::optional<Lookup> hit = FindHit(prompt, query);
  if (!member || !hit) {
    // A member's own miss brings its answer for free.
    if (member && *member != prompt && !query.refresh) StartFill(*member);
    return {.entry_id = member == prompt ? shared_.NewEntryId() : 0,
            .ticket = std::make_shared<const Ticket>(Ticket{.asked_at = shared_.Stamp()})};
  }
  ++Held(*member)->hits;
  if (hit->outcome == Outcome::kSemantic && !query.no_store) {
    shared_.hits.Add({.shown = {.at = shared_.clock.Now(),
                                .entry_id = hit->entry_id,
                                .prompt = query.text,
                                .entry_prompt = prompts_[*member].prompt.text,
                                .labels = hit->entry->labels,
                                .similarity = hit->similarity,
                                .risk = hit->risk},
                      .address = query.address});
  }
  return *std::move(hit);
}

void CatalogEngine::Switch() {
  const Stopwatch stopwatch;
  const double cost_unit = catalog_.max_cost > 0 ? catalog_.max_cost : dearest_;
  planning_ = true;
  policy_.Switch(cost_unit > 0 ? cost_unit : 1);
  planning_ = false;
  shared_.telemetry.Time(Step::kPlan, stopwatch.Elapsed());
  for (uint32_t prompt = 0; prompt < prompts_.size(); ++prompt) {
    if (IsMember(prompt)) {
      StartFill(prompt);
    } else if (Remembered* const own = Held(prompt)) {
      shared_.memory.Evict(*own);
    }
  }
}

void CatalogEngine::StartFill(uint32_t member) {
  FillState& fill = fill_states_[member];
  if (fill.running || HasFreshAnswer(member) || shared_.clock.Now() < fill.not_before) return;
  fill.running =
      fills_.TryPush([this, member, asked_at = shared_.Stamp()] { Fill(member, asked_at); });
  if (fill.running) ++fills_pending_;
}

void CatalogEngine::Fill(uint32_t member, absl::Time asked_at) {
  const ListedPrompt& listed = prompts_[member];
  absl::StatusOr<Answer> answer = catalog_.fetch(listed.request_json, stop_fills_.get_token());
  if (stop_fills_.stop_requested()) return;
  if (!answer.ok()) {
    Log(LogLevel::kWarning, absl::StrCat("cannot fill the catalogue's prompt number ", member + 1,
                                         ": ", answer.status().message()));
  }
  const MutexLock lock(shared_.mutex);
  if (answer.ok()) dearest_ = std::max(dearest_, answer->cost);
  const bool failed =
      !answer.ok() ||
      (IsMember(member) &&
       !Hold(member, {shared_.NewEntryId(), *std::move(answer), listed.labels, asked_at},
             listed.lifetime));
  if (failed) fill_states_[member].not_before = shared_.clock.Now() + kPauseAfterFailedFill;
  fill_states_[member].running = false;
  --fills_pending_;
  filled_.notify_all();
}

bool CatalogEngine::Hold(uint32_t prompt, Entry entry, absl::Duration lifetime) {
  const Prompt& listed = prompts_[prompt].prompt;
  const Remembered* const before = Held(prompt);
  if (shared_.purges.Covers(listed, &entry, entry.labels, entry.asked_at).value_or(true) ||
      (before != nullptr && entry.asked_at < before->asked_at)) {
    return false;
  }
  entry.stored_at = shared_.clock.Now();
  entry.expires_at = entry.stored_at + std::min(lifetime, shared_.options.lifetime);
  const int64_t growth = Footprint(entry) - (before != nullptr ? Footprint(*before->entry) : 0);
  if (list_bytes_ + shared_.memory.Stats().bytes + growth > shared_.options.max_bytes) {
    shared_.telemetry.Count(Fallback::kAnswerTooLarge, "the catalogue's answers fill the memory");
    return false;
  }
  Remembered& own = shared_.memory.FindOrAdd(std::make_shared<const Prompt>(listed));
  const Memory::Edit edit(shared_.memory, own);
  const auto held = std::make_shared<const Entry>(std::move(entry));
  SetAnswer(own, held, held->labels, held->asked_at);
  return true;
}

Remembered* CatalogEngine::Held(uint32_t prompt) const {
  Remembered* const own = shared_.memory.Find(prompts_[prompt].prompt.address.key);
  return own != nullptr && own->entry ? own : nullptr;
}

}  // namespace reprise
