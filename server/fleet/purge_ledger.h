#pragma once

#include <cstddef>
#include <map>
#include <string>
#include <tuple>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "core/base/mutex.h"
#include "server/transfer/record_proto.h"

namespace reprise::server {

// Every purge that can still matter. Ledgers merge by union, in any order, so a purge reaches every
// replica as long as Redis or any one replica remembers it. A purge leaves a ledger only when all
// it covered has expired, or when a later purge of everything stands in for it. That is also how
// the ledger stays bounded: when full, it folds its older half into one such purge, so it errs
// towards forgetting answers and never towards serving them.
//
// Pinned answers never expire, so a purge that removed any is *lasting*, and only a lasting purge
// stands in for it. A fold spares pins, unless lasting purges are most of the ledger. Thread-safe.
class PurgeLedger {
 public:
  struct Item : DatedPurge {
    std::string bytes;  // A StoredPurge, and its identity.
  };
  static Item MakeItem(const DatedPurge& dated);
  static absl::StatusOr<Item> ParseItem(const std::string& bytes);

  explicit PurgeLedger(size_t limit) : limit_(limit) {}

  // Whether adding it would change the ledger.
  bool Lacks(const Item& item) const;
  // `in_redis` says whether Redis is known to have it.
  void Add(const Item& item, bool in_redis);
  void DropExpired(absl::Time now);

  // Oldest first.
  std::vector<std::string> All() const;
  size_t CountInRedis() const;
  void SetInRedis(const std::vector<std::string>& sorted_members);
  // Those that Redis lacks, which from now on it is taken to have.
  std::vector<std::string> TakeUnsent();

 private:
  // By time. Among equals, a purge of everything, or of all but pins, comes last.
  using Order = std::tuple<absl::Time, bool, std::string>;
  struct State {
    absl::Time keep_until;
    bool in_redis = false;
  };

  static Order OrderOf(const Item& item);
  bool LacksLocked(const Item& item) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Insert(const Item& item, bool in_redis) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Fold() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const size_t limit_;
  mutable Mutex mutex_;
  std::map<Order, State> purges_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace reprise::server
