#include "server/fleet/answer_exchange.h"

#include <algorithm>
#include <span>
#include <utility>

#include "core/base/status.h"
#include "core/engine/engine.h"
#include "server/fleet/make_room.h"
#include "server/fleet/signed_answer.h"

namespace reprise::server {
namespace {

constexpr size_t kMaxWaitingAnswers = 100'000;

}  // namespace

AnswerExchange::AnswerExchange(const ChangeStream& stream, int64_t stream_length,
                               Fleet::Parts parts)
    : stream_(stream),
      max_ids_(std::max<size_t>(2 * stream_length, kMaxWaitingAnswers)),
      parts_(parts),
      outbox_(kMaxWaitingAnswers) {}

bool AnswerExchange::Receive(const Change& change) {
  if (change.own && !backfill_) return true;
  const absl::StatusOr<Record> record = ReadSignedAnswer(change.answer, change.signature, parts_);
  if (!record.ok()) {
    parts_.telemetry.Count(Fallback::kFleetSkipped, record.status().message());
    return true;
  }
  if (backfill_ && backfill_->in_stream.size() < max_ids_) {
    backfill_->in_stream.insert(record->entry->id);
  }
  return change.own || parts_.engine.Restore(*record, Origin::kPeer) ||
         !parts_.engine.IsPurged(*record);
}

bool AnswerExchange::IsPurged(const Change& change) const {
  const absl::StatusOr<Record> record = ReadSignedAnswer(change.answer, change.signature, parts_);
  return record.ok() && parts_.engine.IsPurged(*record);
}

void AnswerExchange::Append(const Record& record, std::vector<RedisCommand>& commands) const {
  if (std::optional<SignedAnswer> sent = SignAnswer(record, parts_)) {
    commands.push_back(stream_.AddAnswer(std::move(sent->answer), std::move(sent->signature)));
  }
}

absl::StatusOr<bool> AnswerExchange::SendNews(RedisConnection& redis) {
  const DirtySet::Changes news = outbox_.Take();
  if (news.everything) {
    parts_.telemetry.Count(Fallback::kFleetShed, "too many answers wait for Redis");
    return false;
  }
  for (std::span<const Digest> keys = news.keys; !keys.empty();) {
    const std::span<const Digest> page =
        keys.first(std::min(keys.size(), ChangeStream::kPageLength));
    std::vector<RedisCommand> commands;
    for (const Digest& key : page) {
      if (const std::optional<Record> record = parts_.engine.Snapshot(key)) {
        Append(*record, commands);
      }
    }
    absl::Status status = WriteMakingRoom(redis, stream_, parts_.telemetry, commands);
    if (!status.ok()) {
      outbox_.Add(keys);
      return status;
    }
    keys = keys.subspan(page.size());
  }
  return true;
}

absl::Status AnswerExchange::Backfill(RedisConnection& redis) {
  if (!backfill_) return absl::OkStatus();
  REPRISE_ASSIGN_OR_RETURN(
      const Engine::Page page,
      parts_.engine.List({}, /*entries_only=*/true, backfill_->cursor, ChangeStream::kPageLength));
  std::vector<RedisCommand> commands;
  for (const Record& record : page.records) {
    if (!backfill_->in_stream.contains(record.entry->id)) Append(record, commands);
  }
  REPRISE_RETURN_IF_ERROR(WriteMakingRoom(redis, stream_, parts_.telemetry, commands));
  backfill_->cursor = page.next;
  if (page.next == 0) backfill_.reset();
  return absl::OkStatus();
}

}  // namespace reprise::server
