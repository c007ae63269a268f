#include "server/fleet/purge_ledger.h"

#include <algorithm>
#include <iterator>
#include <utility>

#include "core/base/status.h"

namespace reprise::server {
namespace {

bool IsLasting(absl::Time keep_until) { return keep_until == absl::InfiniteFuture(); }

// Whether a purge of everything is kept long enough to stand in for an earlier one.
bool Outlasts(absl::Time keep_until, absl::Time keep_earlier_until) {
  return IsLasting(keep_until) || !IsLasting(keep_earlier_until);
}

}  // namespace

PurgeLedger::Item PurgeLedger::MakeItem(const DatedPurge& dated) {
  return {dated, ToStored(dated).SerializeAsString()};
}

absl::StatusOr<PurgeLedger::Item> PurgeLedger::ParseItem(const std::string& bytes) {
  v1::StoredPurge stored;
  if (!stored.ParseFromString(bytes)) return absl::InvalidArgumentError("a purge cannot be parsed");
  REPRISE_ASSIGN_OR_RETURN(DatedPurge dated, FromStored(stored));
  return Item{std::move(dated), bytes};
}

PurgeLedger::Order PurgeLedger::OrderOf(const Item& item) {
  Selector selector = item.purge.selector;
  if (selector.pinned == false) selector.pinned.reset();
  return {item.purge.at, selector.selects_all(), item.bytes};
}

bool PurgeLedger::Lacks(const Item& item) const {
  const MutexLock lock(mutex_);
  return LacksLocked(item);
}

bool PurgeLedger::LacksLocked(const Item& item) const {
  const Order order = OrderOf(item);
  return !purges_.contains(order) &&
         std::none_of(purges_.upper_bound(order), purges_.end(), [&](const auto& later) {
           return std::get<bool>(later.first) && Outlasts(later.second.keep_until, item.keep_until);
         });
}

void PurgeLedger::Add(const Item& item, bool in_redis) {
  const MutexLock lock(mutex_);
  Insert(item, in_redis);
  if (purges_.size() > limit_) Fold();
}

void PurgeLedger::Insert(const Item& item, bool in_redis) {
  if (!LacksLocked(item)) return;
  const Order order = OrderOf(item);
  purges_.emplace(order, State{item.keep_until, in_redis});
  if (!std::get<bool>(order)) return;
  std::erase_if(purges_, [&](const auto& held) {
    return held.first < order && Outlasts(item.keep_until, held.second.keep_until);
  });
}

void PurgeLedger::Fold() {
  const auto is_lasting = [](const auto& purge) { return IsLasting(purge.second.keep_until); };
  const size_t lasting = std::ranges::count_if(purges_, is_lasting);
  const bool folds_lasting = 2 * lasting > purges_.size();
  size_t left = ((folds_lasting ? lasting : purges_.size() - lasting) / 2) + 1;
  DatedPurge everything{.keep_until = absl::InfinitePast()};
  if (!folds_lasting) everything.purge.selector.pinned = false;
  for (auto purge = purges_.begin(); left > 0; ++purge) {
    if (is_lasting(*purge) != folds_lasting) continue;
    everything.purge.at = std::get<absl::Time>(purge->first);
    everything.keep_until = std::max(everything.keep_until, purge->second.keep_until);
    --left;
  }
  Insert(MakeItem(everything), /*in_redis=*/false);
}

void PurgeLedger::DropExpired(absl::Time now) {
  const MutexLock lock(mutex_);
  std::erase_if(purges_, [now](const auto& purge) { return purge.second.keep_until < now; });
}

std::vector<std::string> PurgeLedger::All() const {
  const MutexLock lock(mutex_);
  std::vector<std::string> all;
  all.reserve(purges_.size());
  for (const auto& [order, state] : purges_) all.push_back(std::get<std::string>(order));
  return all;
}

size_t PurgeLedger::CountInRedis() const {
  const MutexLock lock(mutex_);
  return std::ranges::count_if(purges_, [](const auto& purge) { return purge.second.in_redis; });
}

void PurgeLedger::SetInRedis(const std::vector<std::string>& sorted_members) {
  const MutexLock lock(mutex_);
  for (auto& [order, state] : purges_) {
    state.in_redis = std::ranges::binary_search(sorted_members, std::get<std::string>(order));
  }
}

std::vector<std::string> PurgeLedger::TakeUnsent() {
  const MutexLock lock(mutex_);
  std::vector<std::string> unsent;
  for (auto& [order, state] : purges_) {
    if (!std::exchange(state.in_redis, true)) unsent.push_back(std::get<std::string>(order));
  }
  return unsent;
}

}  // namespace reprise::server
