#pragma once

#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "server/fleet/redis_endpoint.h"

namespace reprise::server {

// A reply of the wrong shape reads as an empty one, so callers need not check every level.
struct RedisReply {
  const RedisReply& operator[](size_t index) const;

  std::string text;
  int64_t integer = 0;
  std::vector<RedisReply> items;
};

using RedisCommand = std::vector<std::string>;

// A blocking connection on which every wait has a deadline. After any error but
// ResourceExhausted, drop it. Not thread-safe.
class RedisConnection {
 public:
  // Connects, verifies the server, logs in and selects the database.
  static absl::StatusOr<std::unique_ptr<RedisConnection>> Open(const RedisEndpoint& endpoint);
  virtual ~RedisConnection() = default;

  // Sends the commands in one round trip. The result's items are their replies. If Redis refuses
  // any of them, that is the error: ResourceExhausted if it is full.
  virtual absl::StatusOr<RedisReply> Call(const std::vector<RedisCommand>& commands) = 0;
};

}  // namespace reprise::server
