#include "core/engine/learner.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "core/engine/footprint.h"

namespace reprise {
namespace {

constexpr int64_t kMostWaitingBytes = 16 << 20;
constexpr size_t kLeastBacklog = 4096;
// The limit on the bytes of samples bounds the queues' tasks.
constexpr size_t kNeverFull = std::numeric_limits<size_t>::max();

size_t BacklogLimit(EngineState& state) {
  const MutexLock lock(state.mutex);
  return std::max<size_t>(kLeastBacklog, 2 * state.memory.max_prompts());
}

// A waiting sample must not keep a whole neighbourhood of evicted answers alive.
void KeepCandidateEntryOnly(Evidence& evidence) {
  std::vector<Neighbour>& neighbours = evidence.near.neighbours;
  for (int i = 0; i < std::ssize(neighbours); ++i) {
    if (i != evidence.assessment.candidate) neighbours[i].entry = nullptr;
  }
}

int64_t FootprintOf(const Learner::Sample& sample) {
  const size_t neighbours = sample.evidence ? sample.evidence->near.sources.size() : 0;
  return Footprint(*sample.prompt) + Footprint(*sample.entry) +
         static_cast<int64_t>(sizeof(sample) +
                              neighbours * (sizeof(Neighbour) + sizeof(Neighbourhood::Source)));
}

// The planner chose some prompts whose answers are not held. A new answer that could serve one of
// them takes its place in the main set.
void FillChosenNeighbour(EngineState& state, Remembered& prompt, double price)
    ABSL_EXCLUSIVE_LOCKS_REQUIRED(state.mutex) {
  if (!prompt.entry || prompt.chosen) return;
  for (const Link& link : prompt.links) {
    Remembered* const other = state.memory.Find(link.other);
    if (other == nullptr || !other->chosen || other->entry) continue;
    const double bound =
        state.CostBound(other->prompt->address.family, other->costs, other->input_cost);
    if (!WorthServing(price * link.risk, bound)) continue;
    other->chosen = false;
    const Memory::Edit edit(state.memory, prompt);
    prompt.chosen = true;
    return;
  }
}

}  // namespace

struct Learner::WaitingSample : Sample {
  WaitingSample(Sample sample, std::atomic<int64_t>& total)
      : Sample(std::move(sample)), bytes(FootprintOf(*this)), total(total) {
    total += bytes;
  }
  ~WaitingSample() { total -= bytes; }

  const int64_t bytes;
  std::atomic<int64_t>& total;
};

Learner::Learner(EngineState& state)
    : state_(state),
      unindexed_(indexing_, BacklogLimit(state), [this](PromptId id) { IndexAlone(id); }),
      unstudied_(studying_, BacklogLimit(state), [this](PromptId id) { Study(id, nullptr); }),
      studying_({.name = "reprise-learn",
                 .threads = state.options.threaded ? 1 : 0,
                 .max_waiting = kNeverFull,
                 .background = true}),
      indexing_({.name = "reprise-index",
                 .threads = state.options.threaded ? 1 : 0,
                 .max_waiting = kNeverFull}) {}

void Learner::Index(Remembered& prompt) {
  const bool queued = unindexed_.TryAdd(prompt.id);
  if (!queued) state_.telemetry.Count(Fallback::kIndexFailed, "too many prompts are waiting");
  if (prompt.indexing == Indexing::kDone) return;
  state_.memory.SetIndexing(prompt, queued ? Indexing::kWaiting : Indexing::kFailed);
}

void Learner::Learn(Remembered* prompt, Sample sample) {
  if (waiting_bytes_ >= kMostWaitingBytes) {
    state_.telemetry.Count(Fallback::kLearningShed, "too many lessons are waiting");
    if (sample.announce) state_.listeners.OnAnswered(sample.prompt->address.key);
    if (prompt != nullptr) Index(*prompt);
    return;
  }
  if (sample.evidence) KeepCandidateEntryOnly(*sample.evidence);
  auto waiting = std::make_unique<WaitingSample>(std::move(sample), waiting_bytes_);
  const auto id = prompt != nullptr ? std::optional(prompt->id) : std::nullopt;
  std::ignore = indexing_.TryPush([this, id, waiting = std::move(waiting)]() mutable {
    IndexWithLesson(id, std::move(waiting));
  });
  if (prompt != nullptr && prompt->indexing != Indexing::kDone) {
    state_.memory.SetIndexing(*prompt, Indexing::kWaiting);
  }
}

void Learner::Tidy() {
  // Any task does it first, so one is needed only when there is none.
  if (indexing_.waiting() == 0) std::ignore = indexing_.TryPush([this] { RemoveDeparted(); });
}

void Learner::Drain() {
  indexing_.Drain();
  studying_.Drain();
  Tidy();
  indexing_.Drain();
}

void Learner::IndexAlone(PromptId id) {
  RemoveDeparted();
  if (AddToIndex(id) && !unstudied_.TryAdd(id)) {
    state_.telemetry.Count(Fallback::kLearningShed, "too many prompts are waiting");
  }
}

void Learner::IndexWithLesson(std::optional<PromptId> id, std::unique_ptr<WaitingSample> sample) {
  RemoveDeparted();
  if (id && !AddToIndex(*id)) return Announce(*sample);
  std::ignore = studying_.TryPush([this, id, sample = std::move(sample)] {
    const Stopwatch stopwatch;
    Study(id.value_or(PromptId()), sample.get());
    Announce(*sample);
    state_.telemetry.Time(Step::kLearn, stopwatch.Elapsed());
  });
}

void Learner::RemoveDeparted() {
  std::vector<Departure> departures;
  {
    const MutexLock lock(state_.mutex);
    departures = state_.memory.TakeDepartures();
  }
  for (const Departure& departure : departures) {
    departure.index->Remove(departure.id.Packed());
    const MutexLock lock(state_.mutex);
    state_.memory.MeasureIndex(departure.scope);
  }
}

bool Learner::AddToIndex(PromptId id) {
  const std::shared_ptr<const Prompt> prompt = EnsureVector(state_, id, Urgency::kBackground);
  std::shared_ptr<VectorIndex> index;
  {
    const MutexLock lock(state_.mutex);
    Remembered* const remembered = state_.memory.Find(id);
    if (remembered == nullptr) return false;
    if (remembered->indexing == Indexing::kDone) return true;
    if (!prompt) {
      state_.memory.SetIndexing(*remembered, Indexing::kFailed);
      return false;
    }
    index = state_.memory.FindScope(prompt->address.scope)->index;
  }

  const absl::Status added = index->Add(id.Packed(), prompt->vector);
  if (!added.ok()) state_.telemetry.Count(Fallback::kIndexFailed, added.message());
  {
    const MutexLock lock(state_.mutex);
    if (Remembered* const remembered = state_.memory.Find(id)) {
      state_.memory.SetIndexing(*remembered, added.ok() ? Indexing::kDone : Indexing::kFailed);
      state_.memory.MeasureIndex(prompt->address.scope);
      state_.memory.Trim();
      return added.ok();
    }
  }
  index->Remove(id.Packed());  // It was forgotten meanwhile.
  return false;
}

void Learner::Study(PromptId id, Sample* sample) {
  std::shared_ptr<const Prompt> prompt = sample != nullptr ? sample->prompt : nullptr;
  std::shared_ptr<const Entry> entry = sample != nullptr ? sample->entry : nullptr;
  std::shared_ptr<const AnswerTrace> trace;
  {
    const MutexLock lock(state_.mutex);
    if (const Remembered* const remembered = state_.memory.Find(id)) {
      prompt = remembered->prompt;
      if (!entry) entry = remembered->entry;
      if (!entry || entry->id == remembered->answer_id) trace = remembered->trace;
    }
  }
  if (!prompt || prompt->vector.empty()) return;

  std::optional<Evidence> evidence = sample != nullptr ? std::move(sample->evidence) : std::nullopt;
  std::optional<Neighbourhood> found;
  if (!evidence || !evidence->searched) {
    found = FindNeighbours(state_, *prompt, {.urgency = Urgency::kBackground, .without = id});
  }
  if (!evidence) {
    // Most scopes never get a second prompt, so their answer is traced only when one needs it.
    if (found->neighbours.empty()) return;
    if (sample != nullptr) {
      evidence = {.near = *found, .assessment = state_.risk.Assess(*prompt, found->neighbours)};
    }
  }

  if (!trace && entry) trace = EnsureTrace(*prompt, *entry);
  if (evidence && trace) Teach(*prompt, *entry, *trace, *evidence);
  LinkUp(id, *prompt, trace.get(), found ? *found : evidence->near);
}

void Learner::Teach(const Prompt& prompt, const Entry& entry, const AnswerTrace& trace,
                    Evidence& evidence) {
  CatchUp(evidence);
  const bool wrong = state_.risk.Learn({.kind = evidence.kind,
                                        .prompt = prompt,
                                        .answer = entry.answer.text,
                                        .trace = trace,
                                        .neighbours = evidence.near.neighbours,
                                        .assessment = evidence.assessment});
  // A refused candidate was not going to be served, and in shadow mode only an audit would have
  // found out.
  const MutexLock lock(state_.mutex);
  if (wrong && evidence.kind == Lesson::Kind::kAudit && state_.memory.Find(prompt.address.key)) {
    const Neighbour& candidate = evidence.near.neighbours[evidence.assessment.candidate];
    state_.BarEntry(candidate.entry->id, candidate.similarity);
  }
}

// Gives the neighbours the traces that were made while the sample waited, and makes those that the
// lesson cannot do without: the candidate's and the nearest one's.
void Learner::CatchUp(Evidence& evidence) {
  for (int i = 0; i < std::ssize(evidence.near.neighbours); ++i) {
    Neighbour& neighbour = evidence.near.neighbours[i];
    if (neighbour.trace) continue;
    std::shared_ptr<const Entry> entry = neighbour.entry;
    {
      const MutexLock lock(state_.mutex);
      const Remembered* const now = state_.memory.Find(evidence.near.sources[i].id);
      // The sample's own answer may have replaced this neighbour's, and is no evidence for itself.
      if (now != nullptr && now->answer_id == evidence.near.sources[i].answer_id) {
        neighbour.trace = now->trace;
        if (!entry) entry = now->entry;
      }
    }
    const bool needed = i == 0 || i == evidence.assessment.candidate;
    if (!neighbour.trace && entry && needed) {
      neighbour.trace = EnsureTrace(*neighbour.prompt, *entry);
    }
  }
}

std::shared_ptr<const AnswerTrace> Learner::EnsureTrace(const Prompt& prompt, const Entry& entry) {
  absl::StatusOr<AnswerTrace> made = state_.risk.Trace(prompt.text, entry.answer.text);
  if (!made.ok()) {
    state_.telemetry.Count(Fallback::kJudgeFailed, made.status().message());
    return nullptr;
  }
  auto trace = std::make_shared<const AnswerTrace>(*std::move(made));

  const MutexLock lock(state_.mutex);
  Remembered* const remembered = state_.memory.Find(prompt.address.key);
  if (remembered == nullptr || remembered->answer_id != entry.id) return trace;
  {
    const Memory::Edit edit(state_.memory, *remembered);
    remembered->trace = trace;
  }
  state_.listeners.OnChanged(prompt.address.key);
  state_.memory.Trim();
  return trace;
}

void Learner::LinkUp(PromptId id, const Prompt& prompt, const AnswerTrace* trace,
                     const Neighbourhood& near) {
  if (state_.options.retention != Retention::kPlanned) return;
  const std::vector<float> risks = state_.risk.Mismatches(prompt, trace, near.neighbours);
  std::vector<Link> links;
  for (size_t i = 0; i < risks.size(); ++i) {
    const PromptId other = near.sources[i].id;
    if (other != id && std::isfinite(risks[i])) links.push_back({other, risks[i]});
  }
  std::ranges::stable_sort(links, std::less(), &Link::risk);
  links.resize(std::min(links.size(), kLinksPerPrompt));
  links.shrink_to_fit();
  const double price = state_.risk.Price(prompt.address.tenant, /*cost_bound=*/1);

  const MutexLock lock(state_.mutex);
  Remembered* const remembered = state_.memory.Find(id);
  if (remembered == nullptr) return;
  {
    const Memory::Edit edit(state_.memory, *remembered);
    remembered->links = std::move(links);
  }
  FillChosenNeighbour(state_, *remembered, price);
  state_.memory.Trim();
}

void Learner::Announce(const Sample& sample) {
  if (!sample.announce) return;
  const MutexLock lock(state_.mutex);
  state_.listeners.OnAnswered(sample.prompt->address.key);
}

}  // namespace reprise
