#include "core/engine/selection.h"

#include <algorithm>
#include <utility>

#include "core/base/status.h"

namespace reprise {
namespace {

constexpr size_t kSelectorPurgesKept = 2048;
constexpr size_t kIdPurgesKept = 32768;

// The purge that `index` has under `key`, or null.
template <typename Index>
typename Index::mapped_type PurgeUnder(const Index& index, const typename Index::key_type& key) {
  const auto found = index.find(key);
  return found == index.end() ? nullptr : found->second;
}

}  // namespace

absl::StatusOr<PackedVector> VectorOf(absl::string_view text, const Embedder& embedder,
                                      Urgency urgency) {
  if (!embedder.CanRepresent(text)) return PackedVector();
  REPRISE_ASSIGN_OR_RETURN(const std::vector<float> values, embedder.Embed(text, urgency));
  return PackedVector(values);
}

absl::StatusOr<Selection> Selection::Create(Selector selector, const Embedder& embedder) {
  PackedVector vector;
  if (selector.near_text) {
    REPRISE_ASSIGN_OR_RETURN(vector, VectorOf(*selector.near_text, embedder, Urgency::kRequest));
  }
  return Selection(std::move(selector), std::move(vector));
}

Selection::Selection(Selector selector, PackedVector vector)
    : selector_(std::move(selector)), vector_(std::move(vector)) {}

bool Selection::Admits(EntryId id, const Digest& tenant, const Labels& labels) const {
  return (!selector_.id || *selector_.id == id) &&
         (!selector_.tenant || *selector_.tenant == tenant) &&
         (!selector_.name_space || *selector_.name_space == labels.name_space) &&
         (!selector_.tag || std::ranges::find(labels.tags, *selector_.tag) != labels.tags.end());
}

std::optional<bool> Selection::IsNear(const Prompt& prompt) const {
  if (!selector_.near_text || *selector_.near_text == prompt.text) return true;
  if (vector_.empty()) return false;
  if (prompt.vector.empty()) return std::nullopt;
  return Cosine(vector_, prompt.vector) >= selector_.min_similarity;
}

absl::StatusOr<bool> Selection::IsNear(const Prompt& prompt, const Embedder& embedder) const {
  if (const std::optional<bool> near = IsNear(prompt)) return *near;
  REPRISE_ASSIGN_OR_RETURN(PackedVector vector,
                           VectorOf(prompt.text, embedder, Urgency::kBackground));
  return IsNear({.text = prompt.text, .vector = std::move(vector)}).value_or(false);
}

void PurgeLog::Add(Selection selection, absl::Time at, std::optional<Digest> key) {
  latest_ = std::max(latest_, at);
  const Selector& selector = selection.selector();
  if (!selector.id || selector.near_text) {
    by_selector_.push_back({std::move(selection), at});
    if (by_selector_.size() <= kSelectorPurgesKept) return;
    floor_ = std::max(floor_, by_selector_.front().at);
    by_selector_.pop_front();
    return;
  }
  const EntryId id = *selector.id;
  const Logged* const earlier = PurgeUnder(ids_, id);
  // A repeat that finds nothing must not hide the first one behind conditions of its own.
  if (earlier != nullptr && earlier->key && !key) return;
  const Logged& logged = by_id_.emplace_back(Logged{std::move(selection), at, key});
  ids_[id] = &logged;
  if (key) keys_[*key] = &logged;
  if (by_id_.size() > kIdPurgesKept) DropOldestById();
}

void PurgeLog::DropOldestById() {
  const Logged& oldest = by_id_.front();
  const EntryId id = oldest.selection.selector().id.value_or(0);
  if (PurgeUnder(ids_, id) == &oldest) ids_.erase(id);
  if (oldest.key && PurgeUnder(keys_, *oldest.key) == &oldest) keys_.erase(*oldest.key);
  floor_ = std::max(floor_, oldest.at);
  by_id_.pop_front();
}

std::optional<bool> PurgeLog::Covers(const Prompt& prompt, EntryId id, const Labels& labels,
                                     absl::Time asked_at) const {
  if (asked_at > latest_) return false;
  if (asked_at <= floor_) return true;
  const auto admits = [&](const Logged& purge) {
    return asked_at <= purge.at && purge.selection.Admits(id, prompt.address.tenant, labels);
  };
  if (const Logged* const purge = PurgeUnder(ids_, id); purge != nullptr && admits(*purge))
    return true;
  if (const Logged* const purge = PurgeUnder(keys_, prompt.address.key)) {
    if (asked_at <= purge->at) return true;
  }

  std::optional<bool> covered = false;
  for (const Logged& purge : by_selector_) {
    if (!admits(purge)) continue;
    const std::optional<bool> near = purge.selection.IsNear(prompt);
    if (!near) covered = std::nullopt;
    if (near.value_or(false)) return true;
  }
  return covered;
}

}  // namespace reprise
