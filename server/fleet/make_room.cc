#include "server/fleet/make_room.h"

#include "core/base/status.h"

namespace reprise::server {
namespace {

// One write drops at most about twice this many messages before it fails.
constexpr int kMostDroppedAtOnce = 4096;

}  // namespace

absl::Status WriteMakingRoom(RedisConnection& redis, const ChangeStream& stream,
                             Telemetry& telemetry, const std::vector<RedisCommand>& writes) {
  absl::Status status = redis.Call(writes).status();
  if (!absl::IsResourceExhausted(status)) return status;

  // One at a time, since together they may be more than Redis can ever hold.
  for (const RedisCommand& write : writes) {
    status = redis.Call({write}).status();
    for (int most = 1; absl::IsResourceExhausted(status) && most <= kMostDroppedAtOnce; most *= 2) {
      REPRISE_ASSIGN_OR_RETURN(const RedisReply dropped, redis.Call({stream.DropOldest(most)}));
      if (dropped[0].integer == 0) continue;
      telemetry.Count(Fallback::kFleetShed, "Redis is full, so its oldest answers were dropped");
      status = redis.Call({write}).status();
    }
    REPRISE_RETURN_IF_ERROR(status);
  }
  return absl::OkStatus();
}

}  // namespace reprise::server
