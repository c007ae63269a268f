#include "server/catalog/catalog_engine.h"

#include <algorithm>

#include "absl/strings/str_cat.h"
#include "core/base/log.h"
#include "core/base/status.h"
#include "core/engine/footprint.h"
#include "core/engine/neighbourhood.h"
#include "core/engine/ticket.h"
#include "server/net/fetch.h"

namespace reprise::server {
namespace {

constexpr int kParallelFills = 4;
constexpr absl::Duration kFillTimeout = absl::Minutes(1);
constexpr absl::Duration kPauseAfterFailedFill = absl::Minutes(1);
constexpr int kHttpOk = 200;

Lookup Unlisted() { return {.outcome = Outcome::kBypass}; }

}  // namespace

CatalogEngine::CatalogEngine(CatalogOptions catalog, const EngineOptions& options,
                             CatalogParts parts, std::vector<ListedPrompt> prompts,
                             std::vector<Instance::Edge> edges)
    : catalog_(std::move(catalog)),
      options_(options),
      parts_(std::move(parts)),
      prompts_(std::move(prompts)),
      learner_({.capacity = static_cast<size_t>(options.capacity),
                .horizon = static_cast<double>(catalog_.horizon),
                .confidence_scale = options.confidence_scale},
               prompts_.size(), std::move(edges)),
      slots_(prompts_.size()),
      hits_(options.max_bytes),
      ids_(options.seed.value_or(std::random_device()())),
      fills_({.name = "reprise-fill", .threads = kParallelFills, .max_waiting = prompts_.size()}) {
  absl::flat_hash_set<Digest> scopes;
  for (uint32_t i = 0; i < prompts_.size(); ++i) {
    indices_[prompts_[i].prompt.address.key] = i;
    scopes.insert(prompts_[i].prompt.address.scope);
    stats_.bytes += Footprint(prompts_[i].prompt) + std::ssize(prompts_[i].request_json);
  }
  stats_.remembered_prompts = std::ssize(prompts_);
  stats_.scopes = std::ssize(scopes);
}

std::optional<Lookup> CatalogEngine::TryLookup(const Query& query) {
  const std::optional<uint32_t> prompt = IndexOf(query.address.key);
  if (!prompt) return Unlisted();
  if (planning_) return std::nullopt;
  const MutexLock lock(mutex_);
  if (!query.refresh && (learner_.SwitchIsDue() || AwaitsFill(*prompt))) return std::nullopt;
  return PlayRound(*prompt, query);
}

Lookup CatalogEngine::LookupSimilar(const Query& query) {
  const std::optional<uint32_t> prompt = IndexOf(query.address.key);
  if (!prompt) return Unlisted();
  const Stopwatch waited;
  MutexLock lock(mutex_);
  // A request that must go upstream anyway may bear a bad credential, so it buys no fills.
  const bool switches = !query.refresh && learner_.SwitchIsDue();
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
  const MutexLock lock(mutex_);
  return PlayRound(*prompt, upstream_only);
}

bool CatalogEngine::Store(const Query& query, const Lookup& lookup, Answer answer,
                          int /*requests*/) {
  const std::optional<uint32_t> prompt = IndexOf(query.address.key);
  if (!prompt || !lookup.ticket || query.no_store) return false;
  const MutexLock lock(mutex_);
  learner_.RecordCall(*prompt, answer.cost);
  dearest_ = std::max(dearest_, answer.cost);
  if (lookup.entry_id == 0 || !IsMember(*prompt)) return false;
  answer.exact_only |= query.exact_only;
  return Hold(*prompt, {lookup.entry_id, std::move(answer), query.labels, lookup.ticket->asked_at},
              query.lifetime);
}

std::shared_ptr<const Entry> CatalogEngine::FindStale(const Query& query) const {
  const std::optional<uint32_t> prompt = IndexOf(query.address.key);
  if (!prompt) return nullptr;
  const MutexLock lock(mutex_);
  const std::shared_ptr<const Entry>& entry = slots_[*prompt].entry;
  return entry && parts_.clock.Now() < entry->expires_at + options_.keep_stale ? entry : nullptr;
}

// An answer waits for the switch that this brings on, and saves a fill if its prompt is chosen.
bool CatalogEngine::Restore(Record record, Origin /*origin*/) {
  const std::optional<uint32_t> prompt = IndexOf(record.address.key);
  if (!prompt) return false;
  const MutexLock lock(mutex_);
  learner_.StartFrom(*prompt, {.arrivals = record.arrivals, .costs = record.costs});
  dearest_ = std::max(dearest_, record.costs.mean());
  const bool wanted = IsMember(*prompt) || learner_.SwitchIsDue();
  if (!record.entry || !wanted || HasFreshAnswer(*prompt)) return true;
  const absl::Time expires_at = record.entry->expires_at;
  const absl::Duration time_left =
      expires_at == absl::UnixEpoch() ? absl::InfiniteDuration() : expires_at - parts_.clock.Now();
  Entry entry{NewEntryId(), record.entry->answer, record.labels, Stamp()};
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
  return slots_[prompt].entry && parts_.clock.Now() < slots_[prompt].entry->expires_at;
}

bool CatalogEngine::AwaitsFill(uint32_t prompt) const {
  const std::optional<uint32_t> member = learner_.route(prompt);
  return member && slots_[*member].filling;
}

std::optional<Lookup> CatalogEngine::FindHit(uint32_t prompt, const Query& query) const {
  const std::optional<uint32_t> member = learner_.route(prompt);
  if (!member || query.refresh) return std::nullopt;
  const Slot& slot = slots_[*member];
  if (!slot.entry || !IsFresh(*slot.entry, parts_.clock.Now(), query.max_age)) return std::nullopt;
  Lookup hit{.outcome = Outcome::kExact,
             .entry = slot.entry,
             .entry_id = slot.entry->id,
             .similarity = Similarity(prompt, *member)};
  if (*member == prompt) return hit;
  if (query.exact_only || slot.entry->answer.exact_only ||
      hit.similarity <= slot.wrong_at_similarity) {
    return std::nullopt;
  }
  hit.outcome = Outcome::kSemantic;
  hit.risk = static_cast<float>(parts_.distance.At(hit.similarity));
  return hit;
}

Lookup CatalogEngine::PlayRound(uint32_t prompt, const Query& query) {
  const std::optional<uint32_t> member =
      query.no_store ? learner_.route(prompt) : learner_.Arrive(prompt);
  std::optional<Lookup> hit = FindHit(prompt, query);
  if (!member || !hit) {
    // A member's own miss brings its answer for free.
    if (member && *member != prompt && !query.refresh) StartFill(*member);
    return {.entry_id = member == prompt ? NewEntryId() : 0,
            .ticket = std::make_shared<const Ticket>(Ticket{.asked_at = Stamp()})};
  }
  ++slots_[*member].hits;
  if (hit->outcome == Outcome::kSemantic && !query.no_store) {
    hits_.Add({.shown = {.at = parts_.clock.Now(),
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
  learner_.Switch(cost_unit > 0 ? cost_unit : 1);
  planning_ = false;
  parts_.telemetry.Time(Step::kPlan, stopwatch.Elapsed());
  for (uint32_t prompt = 0; prompt < prompts_.size(); ++prompt) {
    if (IsMember(prompt)) {
      StartFill(prompt);
    } else {
      Drop(prompt, Removal::kEvicted);
    }
  }
}

void CatalogEngine::StartFill(uint32_t member) {
  Slot& slot = slots_[member];
  if (slot.filling || HasFreshAnswer(member) || parts_.clock.Now() < slot.next_fill_at) return;
  slot.filling = fills_.TryPush([this, member, asked_at = Stamp()] { Fill(member, asked_at); });
  if (slot.filling) ++fills_pending_;
}

void CatalogEngine::Fill(uint32_t member, absl::Time asked_at) {
  const ListedPrompt& listed = prompts_[member];
  absl::StatusOr<Answer> answer = FetchAnswer(listed.request_json);
  if (stop_fills_.stop_requested()) return;
  if (parts_.on_fill) parts_.on_fill(answer);
  if (!answer.ok()) {
    Log(LogLevel::kWarning, absl::StrCat("cannot fill the catalogue's prompt number ", member + 1,
                                         ": ", answer.status().message()));
  }
  const MutexLock lock(mutex_);
  if (answer.ok()) dearest_ = std::max(dearest_, answer->cost);
  const bool failed =
      !answer.ok() ||
      (IsMember(member) &&
       !Hold(member, {NewEntryId(), *std::move(answer), listed.labels, asked_at}, listed.lifetime));
  if (failed) slots_[member].next_fill_at = parts_.clock.Now() + kPauseAfterFailedFill;
  slots_[member].filling = false;
  --fills_pending_;
  filled_.notify_all();
}

absl::StatusOr<Answer> CatalogEngine::FetchAnswer(const std::string& request_json) const {
  const Stopwatch stopwatch;
  HttpRequest request = RequestIn(ChatFormat(), request_json);
  request.deadline = SystemClock().Now() + kFillTimeout;
  REPRISE_ASSIGN_OR_RETURN(
      const HttpResponse response,
      FetchUnlessStopped(stop_fills_.get_token(), parts_.upstream, std::move(request)));
  if (response.head.status != kHttpOk) {
    return absl::UnavailableError(absl::StrCat("the upstream answered ", response.head.status));
  }
  return parts_.mapper.ToAnswer(ChatFormat(), request_json, response.body, stopwatch.Elapsed());
}

bool CatalogEngine::Hold(uint32_t prompt, Entry entry, absl::Duration lifetime) {
  Slot& slot = slots_[prompt];
  if (entry.asked_at < slot.purged_at || (slot.entry && entry.asked_at < slot.entry->asked_at)) {
    return false;
  }
  entry.stored_at = parts_.clock.Now();
  entry.expires_at = entry.stored_at + std::min(lifetime, options_.lifetime);
  auto held = std::make_shared<const Entry>(std::move(entry));
  const int64_t bytes = stats_.bytes + Footprint(*held) - (slot.entry ? Footprint(*slot.entry) : 0);
  if (bytes > options_.max_bytes) {
    parts_.telemetry.Count(Fallback::kAnswerTooLarge, "the catalogue's answers fill the memory");
    return false;
  }
  stats_.bytes = bytes;
  if (!slot.entry) ++stats_.entries;
  slot.entry = std::move(held);
  slot.hits = 0;
  slot.wrong_at_similarity = -1;
  return true;
}

void CatalogEngine::Drop(uint32_t prompt, Removal reason) {
  const std::shared_ptr<const Entry> entry = std::exchange(slots_[prompt].entry, nullptr);
  if (!entry) return;
  stats_.bytes -= Footprint(*entry);
  --stats_.entries;
  ++stats_.removals[static_cast<size_t>(reason)];
}

absl::Time CatalogEngine::Stamp() {
  return last_stamp_ = std::max(parts_.clock.Now(), last_stamp_ + absl::Microseconds(1));
}

EntryId CatalogEngine::NewEntryId() { return std::uniform_int_distribution<EntryId>(1)(ids_); }

}  // namespace reprise::server
