#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "core/base/clock.h"
#include "server/fleet/change_stream.h"
#include "server/fleet/fleet.h"
#include "server/fleet/purge_ledger.h"

namespace reprise::server {

// Keeps this replica's purge ledger equal to the one in Redis, a set that is never trimmed by
// length. The stream only brings a purge sooner: one that was missed there shows as a difference in
// size, and the two ledgers are merged. Only the two Notes are thread-safe.
class PurgeExchange {
 public:
  // Applies again the purges kept in the store, so that what they covered stays out.
  PurgeExchange(const std::string& prefix, const ChangeStream& stream, Fleet::Parts parts);

  // A purge made on this replica.
  void Note(const Purge& purge);
  // A purge that removed pinned answers here. A replica may return with those at any time.
  void NoteLasting(const Purge& purge);
  // A purge from the stream.
  void Receive(const std::string& bytes);

  RedisCommand AskSize() const { return {"SCARD", name_}; }
  // Given the reply to AskSize.
  bool NeedsMerge(int64_t size_in_redis) const;
  // Applies the purges that only Redis has, and leaves the rest for Send.
  absl::Status Merge(RedisConnection& redis);
  // Whether any purge was sent.
  absl::StatusOr<bool> Send(RedisConnection& redis);

 private:
  absl::StatusOr<PurgeLedger::Item> Parse(const std::string& bytes) const;
  // False if it could not be applied now.
  bool Apply(const PurgeLedger::Item& item, Origin origin) const;
  bool Absorb(const PurgeLedger::Item& item);

  const std::string name_;
  const ChangeStream& stream_;
  const Fleet::Parts parts_;
  const std::shared_ptr<PurgeLedger> ledger_;  // Shared with the store, which outlives this.
  Stopwatch since_merge_;
  size_t foreign_ = 0;  // Members of the set that are not purges. They are left alone.
  std::vector<std::string> obsolete_;  // Members that the ledger has let go.
};

}  // namespace reprise::server
