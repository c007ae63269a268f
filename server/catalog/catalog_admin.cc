// What operators and callers see of a catalogue and do to it. A purge removes answers; the prompts
// are the operator's own list, and stay.
#include <algorithm>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_format.h"
#include "core/base/status.h"
#include "server/catalog/catalog_engine.h"

namespace reprise::server {

absl::Status CatalogEngine::Report(const Feedback& feedback) {
  const MutexLock lock(mutex_);
  const auto slot = std::ranges::find_if(
      slots_, [&](const Slot& each) { return each.entry && each.entry->id == feedback.entry_id; });
  const auto member = static_cast<uint32_t>(slot - slots_.begin());
  if (slot == slots_.end() ||
      (feedback.tenant && *feedback.tenant != prompts_[member].prompt.address.tenant)) {
    return absl::NotFoundError(
        absl::StrCat("no entry has the id ", FormatEntryId(feedback.entry_id)));
  }
  if (!feedback.wrong) return absl::OkStatus();

  const Prompt& source = prompts_[member].prompt;
  const auto served = std::ranges::find_if(prompts_, [&](const ListedPrompt& listed) {
    return listed.prompt.address.scope == source.address.scope &&
           listed.prompt.text == feedback.prompt.value_or(source.text);
  });
  if (served == prompts_.end()) {
    return absl::InvalidArgumentError(
        "prompt: this text is not in the catalogue, so the entry was not served to it");
  }
  ++wrong_reports_[source.address.tenant];
  if (HitLog::Hit* hit = hits_.Latest(feedback.entry_id, feedback.prompt)) {
    hit->shown.reported_wrong = true;
  }
  if (const auto prompt = static_cast<uint32_t>(served - prompts_.begin()); prompt != member) {
    slot->wrong_at_similarity = std::max(slot->wrong_at_similarity, Similarity(prompt, member));
  } else {
    slot->purged_at = Stamp();
    Drop(member, Removal::kPurged);
  }
  return absl::OkStatus();
}

Explanation CatalogEngine::Explain(const Query& query) {
  const std::optional<uint32_t> prompt = IndexOf(query.address.key);
  if (!prompt) return {.outcome = Outcome::kBypass, .reason = "the prompt is not in the catalogue"};
  const MutexLock lock(mutex_);
  Explanation explanation{.cost_bound = learner_.cost_bound(*prompt), .price = 1};
  if (const std::optional<Lookup> hit = FindHit(*prompt, query)) {
    explanation.outcome = hit->outcome;
    explanation.candidate = hit->entry;
    explanation.similarity = hit->similarity;
    explanation.risk = hit->risk;
    explanation.reason =
        absl::StrFormat("a held answer is at distance %.3g, and asking costs at least %.3g",
                        hit->risk, explanation.cost_bound);
  } else if (learner_.route(*prompt)) {
    explanation.reason = "the answer chosen for this prompt is missing, or may not serve it";
  } else {
    explanation.reason = absl::StrFormat("asking may cost only %.3g, and no held answer is as near",
                                         explanation.cost_bound);
  }
  if (learner_.SwitchIsDue()) explanation.reason += ", but the next request replans first";
  return explanation;
}

EngineStats CatalogEngine::Stats() const {
  const MutexLock lock(mutex_);
  EngineStats stats = stats_;
  stats.switches = learner_.switches();
  for (const uint32_t member : learner_.cache()) {
    if (slots_[member].entry) ++stats.main_set_entries;
  }
  return stats;
}

// The published algorithm has no judge, so nothing is known of wrong hits but what is reported.
RiskStats CatalogEngine::Risks(const std::optional<Digest>& tenant) const {
  RiskStats risks;
  const MutexLock lock(mutex_);
  for (const auto& [reporter, reports] : wrong_reports_) {
    if (!tenant || *tenant == reporter) risks.reports_wrong += reports;
  }
  return risks;
}

std::vector<SemanticHit> CatalogEngine::RecentHits() const {
  const MutexLock lock(mutex_);
  return hits_.NewestFirst();
}

std::optional<Record> CatalogEngine::Snapshot(const Digest& key) const {
  const std::optional<uint32_t> prompt = IndexOf(key);
  if (!prompt) return std::nullopt;
  const MutexLock lock(mutex_);
  return RecordOf(*prompt);
}

absl::StatusOr<Engine::Page> CatalogEngine::List(const Selector& selector, bool entries_only,
                                                 uint64_t cursor, size_t limit) const {
  REPRISE_ASSIGN_OR_RETURN(const RecordFilter filter,
                           RecordFilter::Create(selector, parts_.embedder));
  Page page;
  const MutexLock lock(mutex_);
  for (auto prompt = static_cast<uint32_t>(std::min<uint64_t>(cursor, prompts_.size()));
       prompt < prompts_.size(); ++prompt) {
    if (!IsSelected(prompt, filter) || (entries_only && !HasFreshAnswer(prompt))) continue;
    if (page.records.size() == std::max<size_t>(limit, 1)) {
      page.next = prompt;
      break;
    }
    page.records.push_back(RecordOf(prompt));
  }
  return page;
}

absl::StatusOr<int64_t> CatalogEngine::Remove(const Purge& purge, Origin /*origin*/) {
  REPRISE_ASSIGN_OR_RETURN(const RecordFilter filter,
                           RecordFilter::Create(purge.selector, parts_.embedder));
  const MutexLock lock(mutex_);
  const int64_t entries_before = stats_.entries;
  const absl::Time at = Stamp();
  for (uint32_t prompt = 0; prompt < prompts_.size(); ++prompt) {
    if (!IsSelected(prompt, filter)) continue;
    slots_[prompt].purged_at = at;
    Drop(prompt, Removal::kPurged);
  }
  hits_.Purge(filter);
  return entries_before - stats_.entries;
}

bool CatalogEngine::IsPurged(const Record& record) const {
  const std::optional<uint32_t> prompt = IndexOf(record.address.key);
  const MutexLock lock(mutex_);
  return prompt && record.asked_at < slots_[*prompt].purged_at;
}

void CatalogEngine::Clear() {
  const MutexLock lock(mutex_);
  for (uint32_t prompt = 0; prompt < prompts_.size(); ++prompt) Drop(prompt, Removal::kPurged);
}

void CatalogEngine::Expire() {
  const absl::Time cutoff = parts_.clock.Now() - options_.keep_stale;
  const MutexLock lock(mutex_);
  for (uint32_t prompt = 0; prompt < prompts_.size(); ++prompt) {
    const Slot& slot = slots_[prompt];
    if (slot.entry && slot.entry->expires_at <= cutoff) Drop(prompt, Removal::kExpired);
  }
}

bool CatalogEngine::IsSelected(uint32_t prompt, const RecordFilter& filter) const {
  const ListedPrompt& listed = prompts_[prompt];
  const Entry* entry = slots_[prompt].entry.get();
  return filter.Admits(entry != nullptr ? entry->id : 0, listed.prompt.address.tenant,
                       entry != nullptr ? entry->labels : listed.labels) &&
         filter.IsNear(listed.prompt).value_or(false);
}

Record CatalogEngine::RecordOf(uint32_t prompt) const {
  const ListedPrompt& listed = prompts_[prompt];
  const Slot& slot = slots_[prompt];
  return {.address = listed.prompt.address,
          .text = listed.prompt.text,
          .labels = slot.entry ? slot.entry->labels : listed.labels,
          .asked_at = slot.entry ? slot.entry->asked_at : last_stamp_,
          .exact_only = listed.prompt.vector.empty(),
          .vector = listed.prompt.vector,
          .arrivals = learner_.seen(prompt).arrivals,
          .costs = learner_.seen(prompt).costs,
          .entry = slot.entry,
          .in_main_set = IsMember(prompt),
          .wrong_at_similarity = slot.wrong_at_similarity,
          .hits = slot.hits};
}

}  // namespace reprise::server
