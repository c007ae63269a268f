// What operators and callers see of a catalogue, and their reports of wrong answers.
#include <algorithm>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/catalog/catalog_engine.h"

namespace reprise {

absl::Status CatalogEngine::Report(const Feedback& feedback) {
  REPRISE_ASSIGN_OR_RETURN(const bool wrong_for_all, TakeReport(feedback));
  if (!wrong_for_all) return absl::OkStatus();
  return Remove({.selector = {.id = feedback.entry_id}}, Origin::kLocal).status();
}

absl::StatusOr<bool> CatalogEngine::TakeReport(const Feedback& feedback) {
  const MutexLock lock(shared_.mutex);
  const Remembered* const held = shared_.memory.FindByEntry(feedback.entry_id);
  if (held == nullptr || (feedback.tenant && *feedback.tenant != held->prompt->address.tenant)) {
    return absl::NotFoundError(
        absl::StrCat("no entry has the id ", FormatEntryId(feedback.entry_id)));
  }
  if (!feedback.wrong) return false;

  const Prompt& source = *held->prompt;
  const auto served = std::ranges::find_if(prompts_, [&](const ListedPrompt& listed) {
    return listed.prompt.address.scope == source.address.scope &&
           listed.prompt.text == feedback.prompt.value_or(source.text);
  });
  if (served == prompts_.end()) {
    return absl::InvalidArgumentError(
        "prompt: this text is not in the catalogue, so the entry was not served to it");
  }
  ++wrong_reports_[source.address.tenant];
  if (HitLog::Hit* hit = shared_.hits.Latest(feedback.entry_id, feedback.prompt)) {
    hit->shown.reported_wrong = true;
  }
  if (served->prompt.text == source.text) return true;
  shared_.BarEntry(feedback.entry_id, Cosine(served->prompt.vector, source.vector));
  return false;
}

Explanation CatalogEngine::Explain(const Query& query) {
  const std::optional<uint32_t> prompt = IndexOf(query.address.key);
  if (!prompt) return {.outcome = Outcome::kBypass, .reason = "the prompt is not in the catalogue"};
  const MutexLock lock(shared_.mutex);
  Explanation explanation{.cost_bound = policy_.cost_bound(*prompt), .price = 1};
  if (const std::optional<Lookup> hit = FindHit(*prompt, query)) {
    explanation.outcome = hit->outcome;
    explanation.candidate = hit->entry;
    explanation.similarity = hit->similarity;
    explanation.risk = hit->risk;
    explanation.reason = hit->outcome == Outcome::kExact
                             ? "this very prompt's answer is held"
                             : "a held answer is close enough for what asking would cost";
  } else if (policy_.route(*prompt)) {
    explanation.reason = "the answer chosen for this prompt is missing, or may not serve it";
  } else {
    explanation.reason = "no held answer is close enough for what asking would cost";
  }
  if (policy_.SwitchIsDue()) explanation.reason += ", but the next request replans first";
  return explanation;
}

EngineStats CatalogEngine::Stats() const {
  const MutexLock lock(shared_.mutex);
  EngineStats stats = shared_.memory.Stats();
  stats.remembered_prompts = std::ssize(prompts_);
  stats.scopes = scopes_;
  stats.bytes += list_bytes_;
  stats.switches = policy_.switches();
  for (const uint32_t member : policy_.cache()) {
    if (Held(member) != nullptr) ++stats.main_set_entries;
  }
  return stats;
}

// The published algorithm has no judge, so nothing is known of wrong hits but what is reported.
RiskStats CatalogEngine::Risks(const std::optional<Digest>& tenant) const {
  RiskStats risks;
  const MutexLock lock(shared_.mutex);
  for (const auto& [reporter, reports] : wrong_reports_) {
    if (!tenant || *tenant == reporter) risks.reports_wrong += reports;
  }
  return risks;
}

std::optional<Record> CatalogEngine::Snapshot(const Digest& key) const {
  const std::optional<uint32_t> prompt = IndexOf(key);
  if (!prompt) return std::nullopt;
  const MutexLock lock(shared_.mutex);
  return RecordOf(*prompt);
}

absl::StatusOr<Engine::Page> CatalogEngine::List(const Selector& selector, bool entries_only,
                                                 uint64_t cursor, size_t limit) const {
  REPRISE_ASSIGN_OR_RETURN(const RecordFilter filter,
                           RecordFilter::Create(selector, shared_.embedder));
  Page page;
  const MutexLock lock(shared_.mutex);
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

bool CatalogEngine::IsSelected(uint32_t prompt, const RecordFilter& filter) const {
  const ListedPrompt& listed = prompts_[prompt];
  const Remembered* const own = Held(prompt);
  return filter.Admits(own != nullptr ? own->answer_id : 0, listed.prompt.address.tenant,
                       own != nullptr ? own->labels : listed.labels) &&
         filter.AdmitsEntry(listed.prompt.address.tenant,
                            own != nullptr ? own->entry.get() : nullptr) &&
         filter.IsNear(listed.prompt).value_or(false);
}

Record CatalogEngine::RecordOf(uint32_t prompt) const {
  const ListedPrompt& listed = prompts_[prompt];
  const Remembered* const held = Held(prompt);
  const Remembered own = held != nullptr
                             ? *held
                             : Remembered{.labels = listed.labels, .asked_at = shared_.clock.Now()};
  return {.address = listed.prompt.address,
          .text = listed.prompt.text,
          .labels = own.labels,
          .asked_at = own.asked_at,
          .exact_only = listed.prompt.vector.empty(),
          .vector = listed.prompt.vector,
          .arrivals = policy_.seen(prompt).arrivals,
          .costs = policy_.seen(prompt).costs,
          .entry = own.entry,
          .in_main_set = IsMember(prompt),
          .wrong_at_similarity = own.wrong_at_similarity,
          .hits = own.hits};
}

}  // namespace reprise
