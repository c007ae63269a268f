// The Redis stream that carries answers and purges between replicas: its commands and its messages.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "absl/time/time.h"
#include "server/fleet/redis_connection.h"

namespace reprise::server {

// Any field may be empty: anybody can write to a stream.
struct Change {
  std::string id;
  bool own = false;       // This process sent it.
  std::string purge;      // A StoredPurge, or
  std::string answer;     // a StoredRecord,
  std::string signature;  // with its hash under the sender's scope key.
};

class ChangeStream {
 public:
  static constexpr const char* kStart = "0";
  static constexpr size_t kPageLength = 64;

  ChangeStream(const std::string& prefix, int64_t max_length);

  RedisCommand AddPurge(const std::string& purge) const;
  RedisCommand AddAnswer(std::string answer, std::string signature) const;
  RedisCommand Delete(const std::string& id) const;
  // `time` is by Redis's clock.
  RedisCommand TrimBefore(absl::Time time) const;
  // Its reply is how many went. Redis frees messages in blocks, so that may be none.
  RedisCommand DropOldest(int at_most) const;

  // One page. A short page is the last.
  RedisCommand ReadAfter(const std::string& id) const;
  std::vector<Change> Parse(const RedisReply& page) const;

 private:
  RedisCommand Add(RedisCommand fields) const;

  const std::string key_;
  const std::string max_length_;
  const std::string sender_;
};

}  // namespace reprise::server
