#pragma once

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "server/fleet/fleet.h"
#include "server/fleet/redis_connection.h"

namespace reprise::server {

// Brings replicas that generated their scope keys to use one. Redis holds the fleet's key with the
// time it became so. A newcomer adopts it. If Redis comes back empty and a newcomer gets there
// first, the older key wins, so the fleet keeps its cache. A key that the operator supplied is left
// alone, and never sent. Not thread-safe.
class KeyAgreement {
 public:
  KeyAgreement(const std::string& prefix, Fleet::Parts parts);

  RedisCommand Ask() const { return {"GET", name_}; }
  // Acts on the reply to Ask. True if this replica has changed its key.
  absl::StatusOr<bool> Settle(RedisConnection& redis, std::string held);

 private:
  const std::string name_;
  const Fleet::Parts parts_;
  std::optional<absl::Time> since_;            // Nullopt until our key has been the fleet's.
  std::string followed_id_ = parts_.key.id();  // As last seen, where another settles the key.
};

}  // namespace reprise::server
