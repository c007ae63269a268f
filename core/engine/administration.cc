// What operators and callers do to the contents: list them, purge them, and report wrong answers.
#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/engine/cache_engine.h"

namespace reprise {
namespace {

// It copies the text, which may be long, so it is given a copy of the prompt and holds no lock.
Record ToRecord(const Remembered& prompt) {
  return {.address = prompt.prompt->address,
          .text = prompt.prompt->text,
          .labels = prompt.labels,
          .asked_at = prompt.asked_at,
          .exact_only = prompt.indexing == Indexing::kNever,
          .vector = prompt.prompt->vector,
          .trace = prompt.trace,
          .arrivals = prompt.arrivals,
          .costs = prompt.costs,
          .entry = prompt.entry,
          .in_main_set = prompt.chosen,
          .wrong_at_similarity = prompt.wrong_at_similarity,
          .hits = prompt.hits};
}

// Walks the memory a few slots at a time, and tests texts with the lock released.
class Scan {
 public:
  Scan(EngineState& state, const RecordFilter& filter, uint64_t first_slot)
      : state_(state), filter_(filter) {
    const MutexLock lock(state_.mutex);
    end_ = state_.memory.slots();
    next_ = static_cast<uint32_t>(std::min<uint64_t>(first_slot, end_));
    if (const std::optional<EntryId>& id = filter.selector().id) {
      const Remembered* const only = state_.memory.FindByEntry(*id);
      end_ = only != nullptr ? only->id.slot + 1 : 0;
      if (only != nullptr) next_ = std::max(next_, only->id.slot);
    }
  }

  bool done() const { return next_ >= end_; }

  // The selected prompts among the next slots. They may be gone by the time they are used.
  absl::StatusOr<std::vector<PromptId>> Next() {
    struct Admitted {
      PromptId id;
      std::shared_ptr<const Prompt> prompt;
      std::shared_ptr<const Entry> entry;
    };
    std::vector<Admitted> admitted;
    {
      const MutexLock lock(state_.mutex);
      for (const uint32_t stop = std::min(next_ + kSlotsPerLock, end_); next_ < stop; ++next_) {
        const Remembered* const prompt = state_.memory.AtSlot(next_);
        if (prompt != nullptr &&
            filter_.Admits(prompt->answer_id, prompt->prompt->address.tenant, prompt->labels)) {
          admitted.push_back({prompt->id, prompt->prompt, prompt->entry});
        }
      }
    }
    std::vector<PromptId> selected;
    for (const auto& [id, prompt, entry] : admitted) {
      if (!filter_.AdmitsEntry(prompt->address.tenant, entry.get())) continue;
      REPRISE_ASSIGN_OR_RETURN(const bool near, filter_.IsNear(*prompt, state_.embedder));
      if (near) selected.push_back(id);
    }
    return selected;
  }

 private:
  EngineState& state_;
  const RecordFilter& filter_;
  uint32_t next_ = 0;
  uint32_t end_ = 0;
};

// Logs the purge before anything is removed, so that no answer slips in behind the scan.
Purge BeginPurge(EngineState& state, const RecordFilter& filter, Purge purge, Origin origin) {
  const MutexLock lock(state.mutex);
  if (origin == Origin::kLocal) purge.at = state.Stamp();
  state.Witness(purge.at);
  const Remembered* const named =
      purge.selector.id ? state.memory.FindByEntry(*purge.selector.id) : nullptr;
  const bool found = named != nullptr &&
                     filter.Admits(named->answer_id, named->prompt->address.tenant, named->labels);
  state.purges.Add(filter, purge.at,
                   found ? std::optional(named->prompt->address.key) : std::nullopt);
  // A logged hit has no answer to test. Under such a selector, hits leave with their entries.
  if (!purge.selector.reads_entry()) state.hits.Purge(filter);
  state.review_sample.Purge(filter);
  state.listeners.OnPurged(purge, origin);
  return purge;
}

// What is known of the hit that some feedback is about.
struct Reported {
  std::shared_ptr<const Prompt> source;  // The entry's own prompt; null if it is no longer held.
  std::optional<HitLog::Hit> hit;        // If it is still in the log.
};

Reported FindReported(EngineState& state, const Feedback& feedback) {
  const auto is_callers = [&](const Address& address) {
    return !feedback.tenant || *feedback.tenant == address.tenant;
  };
  Reported reported;
  const MutexLock lock(state.mutex);
  const Remembered* const source = state.memory.FindByEntry(feedback.entry_id);
  if (source != nullptr && is_callers(source->prompt->address)) reported.source = source->prompt;
  HitLog::Hit* const hit = state.hits.Latest(feedback.entry_id, feedback.prompt);
  if (hit != nullptr && is_callers(hit->address)) {
    reported.hit = *hit;
    (feedback.wrong ? hit->shown.reported_wrong : hit->reported_right) = true;
  }
  return reported;
}

}  // namespace

std::optional<Record> CacheEngine::Snapshot(const Digest& key) const {
  Remembered copy;
  {
    const MutexLock lock(state_.mutex);
    const Remembered* const prompt = state_.memory.Find(key);
    if (prompt == nullptr) return std::nullopt;
    copy = *prompt;
  }
  return ToRecord(copy);
}

absl::StatusOr<Engine::Page> CacheEngine::List(const Selector& selector, bool entries_only,
                                               uint64_t cursor, size_t limit) const {
  REPRISE_ASSIGN_OR_RETURN(const RecordFilter filter,
                           RecordFilter::Create(selector, state_.embedder));
  const absl::Time now = state_.clock.Now();
  Page page;
  std::vector<Remembered> copies;
  for (Scan scan(state_, filter, cursor); !scan.done() && page.next == 0;) {
    REPRISE_ASSIGN_OR_RETURN(const std::vector<PromptId> selected, scan.Next());
    const MutexLock lock(state_.mutex);
    for (const PromptId id : selected) {
      const Remembered* const prompt = state_.memory.Find(id);
      if (prompt == nullptr) continue;
      if (entries_only && (!prompt->entry || prompt->entry->expires_at <= now)) continue;
      if (copies.size() == std::max<size_t>(limit, 1)) {
        page.next = id.slot;
        break;
      }
      copies.push_back(*prompt);
    }
  }
  page.records.reserve(copies.size());
  for (const Remembered& copy : copies) page.records.push_back(ToRecord(copy));
  return page;
}

absl::StatusOr<int64_t> CacheEngine::Remove(const Purge& purge, Origin origin) {
  REPRISE_ASSIGN_OR_RETURN(const RecordFilter filter,
                           RecordFilter::Create(purge.selector, state_.embedder));
  const absl::Time at = BeginPurge(state_, filter, purge, origin).at;
  int64_t removed = 0;
  bool unpinned = false;
  for (Scan scan(state_, filter, 0); !scan.done();) {
    REPRISE_ASSIGN_OR_RETURN(const std::vector<PromptId> selected, scan.Next());
    const MutexLock lock(state_.mutex);
    for (const PromptId id : selected) {
      Remembered* const prompt = state_.memory.Find(id);
      if (prompt == nullptr || prompt->asked_at > at) continue;
      if (prompt->entry) ++removed;
      unpinned |= prompt->pinned();
      if (purge.selector.reads_entry()) state_.hits.Purge(prompt->answer_id);
      state_.memory.Purge(*prompt);
    }
  }
  if (unpinned) {
    const MutexLock lock(state_.mutex);
    state_.listeners.OnUnpinned({purge.selector, at});
  }
  learner_.Tidy();
  return removed;
}

void CacheEngine::Clear() {
  for (uint32_t first = 0;; first += kSlotsPerLock) {
    const MutexLock lock(state_.mutex);
    if (first >= state_.memory.slots()) return state_.review_sample.Clear();
    for (uint32_t slot = first; slot < first + kSlotsPerLock; ++slot) {
      if (Remembered* const prompt = state_.memory.AtSlot(slot)) state_.memory.Purge(*prompt);
    }
  }
}

absl::Status CacheEngine::Report(const Feedback& feedback) {
  const auto [source, hit] = FindReported(state_, feedback);
  if (!source && !hit) {
    return absl::NotFoundError(
        absl::StrCat("no entry has the id ", FormatEntryId(feedback.entry_id)));
  }
  const Address& address = hit ? hit->address : source->address;
  const bool about_another = feedback.prompt && (hit || *feedback.prompt != source->text);

  std::optional<Assessment> assessment;
  if (hit) {
    assessment = hit->assessment;
  } else if (about_another) {
    REPRISE_ASSIGN_OR_RETURN(assessment,
                             AssessServed(*source, *feedback.prompt, feedback.entry_id));
  }
  const bool heard_before =
      hit && (hit->shown.reported_wrong || (hit->reported_right && !feedback.wrong));
  if (assessment && assessment->candidate >= 0 && !heard_before) {
    state_.risk.Report(address, *assessment, feedback.wrong);
  }
  if (!feedback.wrong) return absl::OkStatus();

  {
    const MutexLock lock(state_.mutex);
    if (about_another) {
      state_.hits.MarkMisserved(address.scope, *feedback.prompt);
      state_.BarEntry(feedback.entry_id, assessment->similarity);
      return absl::OkStatus();
    }
    if (hit) state_.hits.MarkMisserved(address.scope, hit->shown.prompt);
    // What the operator pinned, a caller cannot remove.
    const Remembered* const held = state_.memory.FindByEntry(feedback.entry_id);
    if (feedback.tenant && held != nullptr && held->pinned()) return absl::OkStatus();
  }
  return Remove({.selector = {.id = feedback.entry_id}}, Origin::kLocal).status();
}

HitsToReview CacheEngine::ToReview(size_t limit) const {
  const absl::Time now = state_.clock.Now();
  const MutexLock lock(state_.mutex);
  state_.review_sample.Expire(now);
  return state_.review_sample.First(limit);
}

// A wrong hit bars its entry and never purges it. A purge would take the entry's other hits out of
// the sample, and those are the likeliest to be wrong too.
absl::Status CacheEngine::Review(uint64_t id, bool wrong) {
  std::optional<ReviewSample::Hit> sampled;
  {
    const MutexLock lock(state_.mutex);
    sampled = state_.review_sample.Take(id);
    if (sampled && wrong) {
      const SemanticHit& hit = sampled->shown.hit;
      state_.hits.MarkMisserved(sampled->address.scope, hit.prompt);
      state_.BarEntry(hit.entry_id, hit.similarity);
      HitLog::Hit* const recent = state_.hits.Latest(hit.entry_id, hit.prompt);
      if (recent != nullptr) recent->shown.reported_wrong = true;
    }
  }
  if (!sampled) {
    return absl::NotFoundError(
        absl::StrCat("no hit that waits for review has the id ", FormatEntryId(id)));
  }
  state_.risk.Review(sampled->address, sampled->assessment, wrong);
  return absl::OkStatus();
}

// Assesses again a hit that has left the log. There is no candidate if the entry could not serve
// that text now, so reporting it twice teaches once.
absl::StatusOr<Assessment> CacheEngine::AssessServed(const Prompt& source, const std::string& text,
                                                     EntryId entry_id) {
  if (!state_.embedder.CanRepresent(text)) {
    return absl::InvalidArgumentError(
        "prompt: this text matches exactly only, so the entry was not served to it");
  }
  REPRISE_ASSIGN_OR_RETURN(const std::shared_ptr<const Prompt> prompt,
                           Embedded(state_, source.address, text, Urgency::kRequest));
  Neighbourhood near = FindNeighbours(state_, *prompt, {});
  for (Neighbour& neighbour : near.neighbours) {
    if (neighbour.entry && neighbour.entry->id != entry_id) neighbour.entry = nullptr;
  }
  Assessment assessment = state_.risk.Assess(*prompt, near.neighbours);
  if (assessment.candidate < 0) assessment.similarity = Cosine(prompt->vector, source.vector);
  return assessment;
}

}  // namespace reprise
