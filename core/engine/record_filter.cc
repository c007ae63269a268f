#include "core/engine/record_filter.h"

#include <algorithm>
#include <utility>

#include "absl/strings/ascii.h"
#include "core/base/status.h"

namespace reprise {
namespace {

constexpr size_t kSelectorPurgesKept = 2048;
constexpr size_t kIdPurgesKept = 32768;

template <typename Key>
using PurgeTimes = absl::flat_hash_map<Key, absl::Time>;

// A purge from another replica may arrive after a later one.
template <typename Key>
void KeepLatest(PurgeTimes<Key>& times, const Key& key, absl::Time at) {
  absl::Time& latest = times.try_emplace(key, at).first->second;
  latest = std::max(latest, at);
}

template <typename Key>
absl::Time LatestOf(const PurgeTimes<Key>& times, const Key& key) {
  const auto found = times.find(key);
  return found == times.end() ? absl::InfinitePast() : found->second;
}

}  // namespace

absl::StatusOr<PackedVector> VectorOf(absl::string_view text, const Embedder& embedder,
                                      Urgency urgency) {
  if (!embedder.CanRepresent(text)) return PackedVector();
  REPRISE_ASSIGN_OR_RETURN(const std::vector<float> values, embedder.Embed(text, urgency));
  return PackedVector(values);
}

Digest AnswerDigest(const Digest& tenant, absl::string_view text) {
  static const KeyedHash kHash("reprise answer");
  return kHash.Of({tenant.bytes(), absl::StripAsciiWhitespace(text)});
}

absl::StatusOr<RecordFilter> RecordFilter::Create(Selector selector, const Embedder& embedder) {
  PackedVector vector;
  if (selector.near_text) {
    REPRISE_ASSIGN_OR_RETURN(vector, VectorOf(*selector.near_text, embedder, Urgency::kRequest));
  }
  return RecordFilter(std::move(selector), std::move(vector));
}

RecordFilter::RecordFilter(Selector selector, PackedVector vector)
    : selector_(std::move(selector)), vector_(std::move(vector)) {}

bool RecordFilter::Admits(EntryId id, const Digest& tenant, const Labels& labels) const {
  return (!selector_.id || *selector_.id == id) &&
         (!selector_.tenant || *selector_.tenant == tenant) &&
         (!selector_.name_space || *selector_.name_space == labels.name_space) &&
         (!selector_.tag || std::ranges::find(labels.tags, *selector_.tag) != labels.tags.end());
}

bool RecordFilter::AdmitsEntry(const Digest& tenant, const Entry* entry) const {
  if (selector_.pinned && *selector_.pinned != (entry != nullptr && entry->pinned)) return false;
  if (!selector_.reads_entry()) return true;
  if (entry == nullptr) return false;
  const std::string& text = entry->answer.text;
  const auto contains = [&text](const std::string& part) {
    return !std::ranges::search(text, part, {}, absl::ascii_tolower, absl::ascii_tolower).empty();
  };
  return (!selector_.answer_contains || contains(*selector_.answer_contains)) &&
         (selector_.answers.empty() ||
          std::ranges::binary_search(selector_.answers, AnswerDigest(tenant, text)));
}

std::optional<bool> RecordFilter::IsNear(const Prompt& prompt) const {
  if (!selector_.near_text || *selector_.near_text == prompt.text) return true;
  if (vector_.empty()) return false;
  if (prompt.vector.empty()) return std::nullopt;
  return Cosine(vector_, prompt.vector) >= selector_.min_similarity;
}

absl::StatusOr<bool> RecordFilter::IsNear(const Prompt& prompt, const Embedder& embedder) const {
  if (const std::optional<bool> near = IsNear(prompt)) return *near;
  REPRISE_ASSIGN_OR_RETURN(PackedVector vector,
                           VectorOf(prompt.text, embedder, Urgency::kBackground));
  return IsNear({.text = prompt.text, .vector = std::move(vector)}).value_or(false);
}

void PurgeLog::Add(RecordFilter filter, absl::Time at, std::optional<Digest> key) {
  latest_ = std::max(latest_, at);
  const Selector& selector = filter.selector();
  // An entry that was found has met the conditions on its labels.
  const bool labels_matter = !key && (selector.tenant || selector.name_space || selector.tag);
  const bool contents_matter = selector.near_text || selector.pinned || selector.reads_entry();
  if (selector.id && !labels_matter && !contents_matter) return AddById({*selector.id, key, at});

  by_selector_.push_back({std::move(filter), at});
  if (by_selector_.size() <= kSelectorPurgesKept) return;
  floor_ = std::max(floor_, by_selector_.front().at);
  by_selector_.pop_front();
}

void PurgeLog::AddById(const ById& purge) {
  by_id_.push_back(purge);
  KeepLatest(ids_, purge.id, purge.at);
  if (purge.key) KeepLatest(keys_, *purge.key, purge.at);
  if (by_id_.size() <= kIdPurgesKept) return;

  const ById& oldest = by_id_.front();
  floor_ = std::max(floor_, oldest.at);
  if (LatestOf(ids_, oldest.id) <= floor_) ids_.erase(oldest.id);
  if (oldest.key && LatestOf(keys_, *oldest.key) <= floor_) keys_.erase(*oldest.key);
  by_id_.pop_front();
}

std::optional<bool> PurgeLog::Covers(const Prompt& prompt, const Entry* entry, const Labels& labels,
                                     absl::Time asked_at) const {
  if (asked_at > latest_) return false;
  const EntryId id = entry != nullptr ? entry->id : 0;
  const Digest& tenant = prompt.address.tenant;
  const absl::Time floor = entry != nullptr && entry->pinned ? absl::InfinitePast() : floor_;
  if (asked_at <= std::max({floor, LatestOf(ids_, id), LatestOf(keys_, prompt.address.key)})) {
    return true;
  }
  std::optional<bool> covered = false;
  for (const BySelector& purge : by_selector_) {
    if (asked_at > purge.at || !purge.filter.Admits(id, tenant, labels) ||
        !purge.filter.AdmitsEntry(tenant, entry)) {
      continue;
    }
    const std::optional<bool> near = purge.filter.IsNear(prompt);
    if (!near) covered = std::nullopt;
    if (near.value_or(false)) return true;
  }
  return covered;
}

}  // namespace reprise
