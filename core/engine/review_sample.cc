#include "core/engine/review_sample.h"

#include <algorithm>
#include <functional>
#include <iterator>
#include <utility>
#include <vector>

namespace reprise {
namespace {

size_t TextBytes(const ReviewSample::Hit& hit) {
  return hit.shown.hit.prompt.size() + hit.shown.hit.entry_prompt.size() + hit.shown.answer.size();
}

}  // namespace

ReviewSample::Hits::iterator ReviewSample::Period::Erase(Hits::iterator hit) {
  bytes -= TextBytes(hit->second);
  return hits.erase(hit);
}

std::optional<uint64_t> ReviewSample::Draw(absl::Time now) {
  Expire(now);
  const uint64_t id = ids_();
  return id != 0 && id < periods_[0].bar ? std::optional(id) : std::nullopt;
}

void ReviewSample::Add(Hit hit) {
  Period& period = periods_[0];
  const uint64_t id = hit.shown.id;
  const auto [place, added] = period.hits.try_emplace(id, std::move(hit));
  if (added) period.bytes += TextBytes(place->second);
  while (period.hits.size() > kMostHits || period.bytes > kMostBytes) {
    const auto highest = std::prev(period.hits.end());
    period.bar = highest->first;
    period.Erase(highest);
  }
}

HitsToReview ReviewSample::First(size_t limit) const {
  const uint64_t bar = std::min(periods_[0].bar, periods_[1].bar);
  std::vector<const SampledHit*> sample;
  for (const Period& period : periods_) {
    for (const auto& [id, hit] : period.hits) {
      if (id < bar) sample.push_back(&hit.shown);
    }
  }
  std::ranges::sort(sample, std::less(), &SampledHit::id);
  HitsToReview first{.waiting = std::ssize(sample)};
  sample.resize(std::min(limit, sample.size()));
  for (const SampledHit* hit : sample) first.hits.push_back(*hit);
  return first;
}

std::optional<ReviewSample::Hit> ReviewSample::Take(uint64_t id) {
  for (Period& period : periods_) {
    if (const auto found = period.hits.find(id); found != period.hits.end()) {
      Hit hit = found->second;
      period.Erase(found);
      return hit;
    }
  }
  return std::nullopt;
}

void ReviewSample::Purge(const RecordFilter& filter) {
  const auto covered = [&](const Hit& hit) {
    const SemanticHit& served = hit.shown.hit;
    if (!filter.Admits(served.entry_id, hit.address.tenant, served.labels) &&
        !filter.Admits(served.entry_id, hit.address.tenant, hit.asker)) {
      return false;
    }
    // The entry itself may have been evicted, and its answer must go all the same.
    Entry entry;
    entry.answer.text = hit.shown.answer;
    entry.pinned = filter.selector().pinned.value_or(false);
    return filter.AdmitsEntry(hit.address.tenant, &entry);
  };
  for (Period& period : periods_) {
    for (auto hit = period.hits.begin(); hit != period.hits.end();) {
      hit = covered(hit->second) ? period.Erase(hit) : std::next(hit);
    }
  }
}

void ReviewSample::Expire(absl::Time now) {
  if (now < period_ends_) return;
  period_ends_ += period_;
  periods_[1] = std::exchange(periods_[0], {});
  if (now < period_ends_) return;
  period_ends_ = now + period_;
  periods_[1] = {};
}

}  // namespace reprise
