#pragma once

#include <atomic>
#include <cstdint>
#include <string>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "absl/status/status.h"
#include "core/base/clock.h"
#include "server/fleet/change_stream.h"
#include "server/fleet/fleet.h"

namespace reprise::server {

// Keeps this replica's pinned answers equal to a set in Redis. Like any answer, a pin also goes
// through the stream, but that is trimmed, and a replica may join long after. Only NoteChange is
// thread-safe.
class PinExchange {
 public:
  PinExchange(const std::string& prefix, const ChangeStream& stream, Fleet::Parts parts);

  // The two sides may differ now.
  void NoteChange() { wanted_ = true; }

  RedisCommand AskSize() const { return {"SCARD", name_}; }
  // Takes the reply to AskSize.
  void NoteSize(int64_t size_in_redis);

  // If they may differ: takes in the pins that only Redis has, removes from it those that were
  // purged or replaced, and adds those that it lacks. Purges must have been merged first.
  absl::Status Sync(RedisConnection& redis);

 private:
  absl::Status Merge(RedisConnection& redis);
  // False if the member should leave the set. Adds to `shared` if it is the pin that is held here.
  bool Absorb(const std::string& member, absl::flat_hash_set<Digest>& shared);
  absl::Status SendMissing(RedisConnection& redis, const absl::flat_hash_set<Digest>& shared);

  const std::string name_;
  const ChangeStream& stream_;
  const Fleet::Parts parts_;
  std::atomic<bool> wanted_ = true;
  int64_t size_in_redis_ = 0;  // As the last merge left it.
  Stopwatch since_merge_;
  absl::Duration rest_;
};

}  // namespace reprise::server
