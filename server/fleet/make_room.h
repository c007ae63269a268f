#pragma once

#include <vector>

#include "absl/status/status.h"
#include "core/base/telemetry.h"
#include "server/fleet/change_stream.h"
#include "server/fleet/redis_connection.h"

namespace reprise::server {

// Sends `writes`, each of which must be safe to repeat. If Redis is full, the stream's oldest
// messages give way: running replicas have read those, and purges are also kept in their own set.
absl::Status WriteMakingRoom(RedisConnection& redis, const ChangeStream& stream,
                             Telemetry& telemetry, const std::vector<RedisCommand>& writes);

}  // namespace reprise::server
