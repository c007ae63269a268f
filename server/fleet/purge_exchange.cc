#include "server/fleet/purge_exchange.h"

#include <algorithm>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/engine/engine.h"
#include "core/store/store.h"
#include "server/fleet/make_room.h"

namespace reprise::server {
namespace {

constexpr const char* kStateName = "fleet-purges";
constexpr size_t kMaxPurges = 4096;
// Allows for clocks that differ, and for calls that were in flight.
constexpr absl::Duration kMargin = absl::Hours(24);
constexpr absl::Duration kMinMergePeriod = absl::Milliseconds(500);
constexpr absl::Duration kMaxMergePeriod = absl::Seconds(30);

}  // namespace

PurgeExchange::PurgeExchange(const std::string& prefix, const ChangeStream& stream,
                             Fleet::Parts parts)
    : name_(prefix + ":purges"),
      stream_(stream),
      parts_(parts),
      ledger_(std::make_shared<PurgeLedger>(kMaxPurges)) {
  v1::StoredPurges kept;
  kept.ParseFromString(parts_.store.Kept(kStateName).value_or(""));
  for (const std::string& bytes : kept.purges()) {
    if (const absl::StatusOr<PurgeLedger::Item> item = PurgeLedger::ParseItem(bytes); item.ok()) {
      Apply(*item, Origin::kStore);
      ledger_->Add(*item, /*in_redis=*/false);
    }
  }
  parts_.store.Keep(kStateName, [ledger = ledger_] {
    v1::StoredPurges all;
    for (std::string& bytes : ledger->All()) all.add_purges(std::move(bytes));
    return all.SerializeAsString();
  });
}

void PurgeExchange::Note(const Purge& purge) {
  ledger_->Add(PurgeLedger::MakeItem({purge, purge.at + parts_.answer_life + kMargin}),
               /*in_redis=*/false);
}

void PurgeExchange::NoteLasting(const Purge& purge) {
  ledger_->Add(PurgeLedger::MakeItem({purge, absl::InfiniteFuture()}), /*in_redis=*/false);
}

void PurgeExchange::Receive(const std::string& bytes) {
  if (const absl::StatusOr<PurgeLedger::Item> item = Parse(bytes); item.ok()) {
    Absorb(*item);
  } else {
    parts_.telemetry.Count(Fallback::kFleetSkipped, item.status().message());
  }
}

absl::StatusOr<PurgeLedger::Item> PurgeExchange::Parse(const std::string& bytes) const {
  REPRISE_ASSIGN_OR_RETURN(PurgeLedger::Item item, PurgeLedger::ParseItem(bytes));
  if (item.purge.at > parts_.clock.Now() + kMargin) {
    return absl::InvalidArgumentError("a purge is dated far in the future");
  }
  return item;
}

bool PurgeExchange::Apply(const PurgeLedger::Item& item, Origin origin) const {
  const absl::Status status = parts_.engine.Remove(item.purge, origin).status();
  if (!status.ok()) {
    parts_.telemetry.Count(Fallback::kFleetFailed,
                           absl::StrCat("cannot apply a purge: ", status.message()));
  }
  return status.ok();
}

bool PurgeExchange::Absorb(const PurgeLedger::Item& item) {
  if (item.keep_until < parts_.clock.Now() || !ledger_->Lacks(item)) return true;
  if (!Apply(item, Origin::kPeer)) return false;
  ledger_->Add(item, /*in_redis=*/true);
  parts_.store.FlushSoon();  // Overwrites what it removed.
  return true;
}

bool PurgeExchange::NeedsMerge(int64_t size_in_redis) const {
  const bool differs = std::cmp_not_equal(size_in_redis, ledger_->CountInRedis() + foreign_);
  return since_merge_.Elapsed() >= (differs ? kMinMergePeriod : kMaxMergePeriod);
}

absl::Status PurgeExchange::Merge(RedisConnection& redis) {
  REPRISE_ASSIGN_OR_RETURN(const RedisReply replies, redis.Call({{"SMEMBERS", name_}}));
  std::vector<PurgeLedger::Item> items;
  for (const RedisReply& member : replies[0].items) {
    if (auto item = Parse(member.text); item.ok()) items.push_back(*std::move(item));
  }
  const size_t foreign = replies[0].items.size() - items.size();
  if (std::exchange(foreign_, foreign) < foreign) {
    parts_.telemetry.Count(Fallback::kFleetSkipped, name_ + " holds something that is not a purge");
  }

  // One that cannot be applied now stays in Redis alone, so the sizes differ and it is tried again.
  std::ranges::sort(items, {}, [](const PurgeLedger::Item& item) { return item.purge.at; });
  std::vector<std::string> members;
  for (const PurgeLedger::Item& item : items) {
    if (Absorb(item)) members.push_back(item.bytes);
  }
  std::ranges::sort(members);
  ledger_->DropExpired(parts_.clock.Now());
  ledger_->SetInRedis(members);

  std::vector<std::string> held = ledger_->All();
  std::ranges::sort(held);
  obsolete_.clear();
  std::ranges::set_difference(members, held, std::back_inserter(obsolete_));
  since_merge_ = Stopwatch();
  return absl::OkStatus();
}

absl::StatusOr<bool> PurgeExchange::Send(RedisConnection& redis) {
  // If this fails, the next connection starts with a merge, which finds what is missing.
  std::vector<RedisCommand> additions;
  for (const std::string& purge : ledger_->TakeUnsent()) {
    additions.push_back({"SADD", name_, purge});
    additions.push_back(stream_.AddPurge(purge));
  }
  std::vector<RedisCommand> removals;
  for (std::string& purge : std::exchange(obsolete_, {})) {
    removals.push_back({"SREM", name_, std::move(purge)});
  }
  // Nothing is removed unless what stands in for it has arrived.
  REPRISE_RETURN_IF_ERROR(WriteMakingRoom(redis, stream_, parts_.telemetry, additions));
  REPRISE_RETURN_IF_ERROR(redis.Call(removals).status());
  return !additions.empty();
}

}  // namespace reprise::server
