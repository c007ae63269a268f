#include "server/fleet/answer_exchange.h"

#include <openssl/crypto.h>

#include <algorithm>
#include <span>
#include <utility>

#include "core/base/status.h"
#include "core/engine/engine.h"
#include "core/store/scope_key.h"
#include "server/fleet/make_room.h"
#include "server/transfer/record_proto.h"

namespace reprise::server {
namespace {

constexpr size_t kMaxWaitingAnswers = 100'000;
constexpr size_t kMaxAnswerBytes = size_t{1} << 20;

bool EqualInConstantTime(const std::string& a, const std::string& b) {
  return a.size() == b.size() && CRYPTO_memcmp(a.data(), b.data(), a.size()) == 0;
}

}  // namespace

AnswerExchange::AnswerExchange(const ChangeStream& stream, int64_t stream_length,
                               Fleet::Parts parts)
    : stream_(stream),
      max_ids_(std::max<size_t>(2 * stream_length, kMaxWaitingAnswers)),
      parts_(parts),
      outbox_(kMaxWaitingAnswers) {}

std::string AnswerExchange::Sign(const std::string& answer) const {
  return std::string(parts_.key.hash().Of({"fleet answer", answer}).bytes());
}

absl::StatusOr<Record> AnswerExchange::Parse(const Change& change) const {
  v1::StoredRecord stored;
  if (!EqualInConstantTime(change.signature, Sign(change.answer))) {
    return absl::InvalidArgumentError(
        "a message in Redis is not signed with this replica's scope key; do all replicas have the "
        "same --scope-key?");
  }
  if (!stored.ParseFromString(change.answer) || !stored.has_entry()) {
    return absl::InvalidArgumentError("an answer in Redis cannot be parsed");
  }
  return FromStored(stored, parts_.embedder);
}

bool AnswerExchange::Receive(const Change& change) {
  if (change.own && !backfill_) return true;
  absl::StatusOr<Record> record = Parse(change);
  if (!record.ok()) {
    parts_.telemetry.Count(Fallback::kFleetSkipped, record.status().message());
    return true;
  }
  if (backfill_ && backfill_->in_stream.size() < max_ids_) {
    backfill_->in_stream.insert(record->entry->id);
  }
  // What the peer's planner chose is its own affair.
  record->in_main_set = false;
  return change.own || parts_.engine.Restore(*record, Origin::kPeer) ||
         !parts_.engine.IsPurged(*record);
}

bool AnswerExchange::IsPurged(const Change& change) const {
  const absl::StatusOr<Record> record = Parse(change);
  return record.ok() && parts_.engine.IsPurged(*record);
}

void AnswerExchange::Append(const Record& record, std::vector<RedisCommand>& commands) const {
  if (record.entry == nullptr) return;
  std::string answer = ToStored(record, parts_.embedder).SerializeAsString();
  if (answer.size() > kMaxAnswerBytes) {
    parts_.telemetry.Count(Fallback::kFleetShed, "an answer is too large to share");
    return;
  }
  std::string signature = Sign(answer);
  commands.push_back(stream_.AddAnswer(std::move(answer), std::move(signature)));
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
