#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "absl/status/statusor.h"
#include "core/engine/record.h"
#include "core/store/dirty_set.h"
#include "server/fleet/change_stream.h"
#include "server/fleet/fleet.h"

namespace reprise::server {

// Sends this replica's answers to the stream, and takes in those of others. Only Note is
// thread-safe.
class AnswerExchange {
 public:
  AnswerExchange(const ChangeStream& stream, int64_t stream_length, Fleet::Parts parts);

  // A record of this replica has news.
  void Note(const Digest& key) { outbox_.Add(key); }

  // False if a purge covers the answer, which should then leave the stream.
  bool Receive(const Change& change);
  bool IsPurged(const Change& change) const;

  // False if more was noted than could be remembered. Then begin a backfill.
  absl::StatusOr<bool> SendNews(RedisConnection& redis);

  // A backfill sends every held answer that the stream lacks. Begin one, Receive the stream from
  // its start, and call Backfill whenever the end is reached, until it is over.
  void BeginBackfill() { backfill_ = Progress(); }
  bool backfilling() const { return backfill_.has_value(); }
  absl::Status Backfill(RedisConnection& redis);

 private:
  struct Progress {
    absl::flat_hash_set<EntryId> in_stream;
    uint64_t cursor = 0;
  };

  void Append(const Record& record, std::vector<RedisCommand>& commands) const;

  const ChangeStream& stream_;
  const size_t max_ids_;  // Of `in_stream`.
  const Fleet::Parts parts_;
  DirtySet outbox_;
  std::optional<Progress> backfill_;
};

}  // namespace reprise::server
