#include "server/fleet/pin_exchange.h"

#include <algorithm>
#include <optional>

#include "core/base/status.h"
#include "core/engine/engine.h"
#include "server/fleet/make_room.h"
#include "server/fleet/signed_answer.h"

namespace reprise::server {
namespace {

// A merge reads the whole set, so the next one waits this many times as long as it took.
constexpr int kRestFactor = 10;
constexpr absl::Duration kMaxRest = absl::Minutes(1);

}  // namespace

PinExchange::PinExchange(const std::string& prefix, const ChangeStream& stream, Fleet::Parts parts)
    : name_(prefix + ":pins"), stream_(stream), parts_(parts) {}

void PinExchange::NoteSize(int64_t size_in_redis) {
  if (size_in_redis != size_in_redis_) NoteChange();
}

absl::Status PinExchange::Sync(RedisConnection& redis) {
  if (since_merge_.Elapsed() < rest_ || !wanted_.exchange(false)) return absl::OkStatus();
  const Stopwatch merging;
  absl::Status status = Merge(redis);
  if (!status.ok()) NoteChange();
  rest_ = std::min(kRestFactor * merging.Elapsed(), kMaxRest);
  since_merge_ = Stopwatch();
  return status;
}

absl::Status PinExchange::Merge(RedisConnection& redis) {
  REPRISE_ASSIGN_OR_RETURN(const RedisReply replies, redis.Call({{"SMEMBERS", name_}}));
  absl::flat_hash_set<Digest> shared;
  std::vector<RedisCommand> removals;
  for (const RedisReply& member : replies[0].items) {
    if (!Absorb(member.text, shared)) removals.push_back({"SREM", name_, member.text});
  }
  size_in_redis_ = std::ssize(replies[0].items) - std::ssize(removals);
  REPRISE_RETURN_IF_ERROR(SendMissing(redis, shared));
  return redis.Call(removals).status();
}

// A member is a signature, followed by the answer that it signs.
bool PinExchange::Absorb(const std::string& member, absl::flat_hash_set<Digest>& shared) {
  const absl::string_view signature = absl::string_view(member).substr(0, sizeof(Digest));
  const absl::StatusOr<Record> record =
      ReadSignedAnswer(absl::string_view(member).substr(signature.size()), signature, parts_);
  if (!record.ok()) {
    parts_.telemetry.Count(Fallback::kFleetSkipped, record.status().message());
    return true;
  }
  const Digest& key = record->address.key;
  const std::optional<Record> held = parts_.engine.Snapshot(key);
  const bool has_pin = held && held->entry && held->entry->pinned;
  if (has_pin && held->asked_at > record->asked_at) return false;
  const bool is_held = has_pin && held->asked_at == record->asked_at;
  // One for which there is no room here stays, for the other replicas.
  if (!is_held && !parts_.engine.Restore(*record, Origin::kPeer)) {
    return !parts_.engine.IsPurged(*record);
  }
  shared.insert(key);
  return true;
}

absl::Status PinExchange::SendMissing(RedisConnection& redis,
                                      const absl::flat_hash_set<Digest>& shared) {
  if (parts_.engine.Stats().pinned_entries == 0) return absl::OkStatus();
  Engine::Page page;
  do {
    REPRISE_ASSIGN_OR_RETURN(page, parts_.engine.List({.pinned = true}, /*entries_only=*/true,
                                                      page.next, ChangeStream::kPageLength));
    std::vector<RedisCommand> additions;
    for (const Record& record : page.records) {
      if (shared.contains(record.address.key)) continue;
      if (const std::optional<SignedAnswer> pin = SignAnswer(record, parts_)) {
        additions.push_back({"SADD", name_, pin->signature + pin->answer});
      }
    }
    REPRISE_RETURN_IF_ERROR(WriteMakingRoom(redis, stream_, parts_.telemetry, additions));
    size_in_redis_ += std::ssize(additions);
  } while (page.next != 0);
  return absl::OkStatus();
}

}  // namespace reprise::server
