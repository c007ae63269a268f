#include "server/fleet/purge_ledger.h"

#include <algorithm>
#include <iterator>
#include <utility>

#include "core/base/status.h"

namespace reprise::server {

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
  return {item.purge.at, item.purge.selector.selects_all(), item.bytes};
}

bool PurgeLedger::Lacks(const Item& item) const {
  const MutexLock lock(mutex_);
  return LacksLocked(OrderOf(item));
}

bool PurgeLedger::LacksLocked(const Order& order) const {
  if (purges_.empty()) return true;
  const Order& first = purges_.begin()->first;
  return !purges_.contains(order) && (!std::get<bool>(first) || first < order);
}

void PurgeLedger::Add(const Item& item, bool in_redis) {
  const MutexLock lock(mutex_);
  Insert(item, in_redis);
  if (purges_.size() > limit_) Fold();
}

void PurgeLedger::Insert(const Item& item, bool in_redis) {
  const Order order = OrderOf(item);
  if (!LacksLocked(order)) return;
  const auto place = purges_.emplace(order, State{item.keep_until, in_redis}).first;
  if (std::get<bool>(order)) purges_.erase(purges_.begin(), place);
}

void PurgeLedger::Fold() {
  DatedPurge everything{.keep_until = absl::InfinitePast()};
  auto purge = purges_.begin();
  for (size_t i = 0; i <= purges_.size() / 2; ++i, ++purge) {
    everything.purge.at = std::get<absl::Time>(purge->first);
    everything.keep_until = std::max(everything.keep_until, purge->second.keep_until);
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
