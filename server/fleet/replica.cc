#include "server/fleet/replica.h"

#include <algorithm>
#include <utility>

#include "absl/strings/escaping.h"
#include "absl/strings/numbers.h"
#include "core/base/status.h"
#include "core/engine/engine.h"

namespace reprise::server {
namespace {

constexpr int kEpochBytes = 8;
constexpr absl::Duration kTrimPeriod = absl::Minutes(1);
// A scrub reads the whole stream, so the next one waits this many times as long as it took.
constexpr int kScrubRestFactor = 20;
constexpr absl::Duration kMaxScrubRest = absl::Minutes(5);

}  // namespace

Replica::Replica(const FleetOptions& options, Fleet::Parts parts)
    : parts_(parts),
      epoch_name_(options.prefix + ":epoch"),
      stream_(options.prefix, options.stream_length),
      key_(options.prefix, parts),
      purges_(options.prefix, stream_, parts),
      answers_(stream_, options.stream_length, parts),
      pins_(options.prefix, stream_, parts) {
  parts_.engine.AddListener(*this);
}

Replica::~Replica() { parts_.engine.RemoveListener(*this); }

void Replica::OnAnswered(const Digest& key) { answers_.Note(key); }

void Replica::OnPurged(const Purge& purge, Origin origin) {
  if (origin == Origin::kLocal) purges_.Note(purge);
}

void Replica::OnPinned() { pins_.NoteChange(); }

void Replica::OnUnpinned(const Purge& purge) {
  purges_.NoteLasting(purge);
  pins_.NoteChange();
}

absl::Status Replica::Greet(RedisConnection& redis) {
  pins_.NoteChange();
  return purges_.Merge(redis);
}

absl::StatusOr<bool> Replica::Read(RedisConnection& redis) {
  REPRISE_ASSIGN_OR_RETURN(const RedisReply replies, redis.Call({{"GET", epoch_name_},
                                                                 key_.Ask(),
                                                                 stream_.ReadAfter(cursor_),
                                                                 purges_.AskSize(),
                                                                 pins_.AskSize()}));
  REPRISE_ASSIGN_OR_RETURN(const bool new_key, key_.Settle(redis, replies[1].text));
  if (new_key) StartOver();
  REPRISE_ASSIGN_OR_RETURN(const bool new_epoch, IsNewEpoch(redis, replies[0].text));
  if (new_epoch) {
    StartOver();
    REPRISE_RETURN_IF_ERROR(purges_.Merge(redis));
  }
  if (new_key || new_epoch) return false;

  const std::vector<Change> changes = stream_.Parse(replies[2]);
  std::vector<RedisCommand> deletions;
  for (const Change& change : changes) {
    if (!change.purge.empty()) {
      purges_.Receive(change.purge);
    } else if (!answers_.Receive(change)) {
      deletions.push_back(stream_.Delete(change.id));
    }
    cursor_ = change.id;
  }
  pins_.NoteSize(replies[4].integer);
  if (purges_.NeedsMerge(replies[3].integer)) REPRISE_RETURN_IF_ERROR(purges_.Merge(redis));
  REPRISE_RETURN_IF_ERROR(redis.Call(deletions).status());
  return changes.size() < ChangeStream::kPageLength;
}

absl::Status Replica::Write(RedisConnection& redis) {
  REPRISE_RETURN_IF_ERROR(TrimExpired(redis));
  REPRISE_ASSIGN_OR_RETURN(const bool purged, purges_.Send(redis));
  scrub_wanted_ |= purged;
  REPRISE_ASSIGN_OR_RETURN(const bool complete, answers_.SendNews(redis));
  if (!complete) StartOver();
  return pins_.Sync(redis);
}

absl::StatusOr<bool> Replica::Tidy(RedisConnection& redis) {
  REPRISE_RETURN_IF_ERROR(answers_.Backfill(redis));
  REPRISE_RETURN_IF_ERROR(Scrub(redis));
  return !answers_.backfilling() && !scrub_cursor_;
}

void Replica::StartOver() {
  cursor_ = ChangeStream::kStart;
  answers_.BeginBackfill();
  pins_.NoteChange();
}

absl::StatusOr<bool> Replica::IsNewEpoch(RedisConnection& redis, std::string held) {
  if (held.empty()) {
    const std::string fresh = absl::BytesToHexString(RandomBytes(kEpochBytes));
    REPRISE_ASSIGN_OR_RETURN(const RedisReply replies,
                             redis.Call({{"SET", epoch_name_, fresh, "NX"}, {"GET", epoch_name_}}));
    held = replies[1].text;
  }
  return std::exchange(epoch_, held) != held;
}

absl::Status Replica::Scrub(RedisConnection& redis) {
  if (!scrub_cursor_) {
    if (!scrub_wanted_ || since_scrub_.Elapsed() < scrub_rest_) return absl::OkStatus();
    scrub_wanted_ = false;
    scrub_cursor_ = ChangeStream::kStart;
    since_scrub_ = Stopwatch();
  }
  REPRISE_ASSIGN_OR_RETURN(const RedisReply replies,
                           redis.Call({stream_.ReadAfter(*scrub_cursor_)}));
  const std::vector<Change> changes = stream_.Parse(replies[0]);
  std::vector<RedisCommand> deletions;
  for (const Change& change : changes) {
    if (answers_.IsPurged(change)) deletions.push_back(stream_.Delete(change.id));
  }
  REPRISE_RETURN_IF_ERROR(redis.Call(deletions).status());
  if (changes.size() == ChangeStream::kPageLength) {
    scrub_cursor_ = changes.back().id;
  } else {
    scrub_cursor_.reset();
    scrub_rest_ =
        std::min(kScrubRestFactor * std::exchange(since_scrub_, {}).Elapsed(), kMaxScrubRest);
  }
  return absl::OkStatus();
}

absl::Status Replica::TrimExpired(RedisConnection& redis) {
  if (since_trim_ && since_trim_->Elapsed() < kTrimPeriod) return absl::OkStatus();
  since_trim_.emplace();
  REPRISE_ASSIGN_OR_RETURN(const RedisReply replies, redis.Call({{"TIME"}}));
  int64_t seconds = 0;
  if (!absl::SimpleAtoi(replies[0][0].text, &seconds)) return absl::OkStatus();
  return redis.Call({stream_.TrimBefore(absl::FromUnixSeconds(seconds) - parts_.answer_life)})
      .status();
}

}  // namespace reprise::server
