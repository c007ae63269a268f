#pragma once

#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/base/clock.h"
#include "server/fleet/answer_exchange.h"
#include "server/fleet/change_stream.h"
#include "server/fleet/fleet.h"
#include "server/fleet/key_agreement.h"
#include "server/fleet/pin_exchange.h"
#include "server/fleet/purge_exchange.h"

namespace reprise::server {

// One replica's side of the protocol, as steps that any error may cut short at any point. It hears
// the engine's changes on any thread; the steps are for one thread.
class Replica final : private ChangeListener {
 public:
  Replica(const FleetOptions& options, Fleet::Parts parts);
  ~Replica() override;

  // The first step on each connection: purges come before any answer moves.
  absl::Status Greet(RedisConnection& redis);
  // Takes in one page of the stream. True at its end.
  absl::StatusOr<bool> Read(RedisConnection& redis);
  // Trims what has expired, and then sends the purges, answers and pins that are waiting.
  absl::Status Write(RedisConnection& redis);
  // Does a little of the slow work, which waits for the stream's end. True if none is left.
  absl::StatusOr<bool> Tidy(RedisConnection& redis);

 private:
  void OnAnswered(const Digest& key) override;
  void OnPurged(const Purge& purge, Origin origin) override;
  void OnPinned() override;
  void OnUnpinned(const Purge& purge) override;

  void StartOver();
  // True if Redis has lost its data, or was not seen before.
  absl::StatusOr<bool> IsNewEpoch(RedisConnection& redis, std::string held);
  absl::Status Scrub(RedisConnection& redis);
  absl::Status TrimExpired(RedisConnection& redis);

  const Fleet::Parts parts_;
  const std::string epoch_name_;
  const ChangeStream stream_;
  KeyAgreement key_;
  PurgeExchange purges_;
  AnswerExchange answers_;
  PinExchange pins_;

  std::optional<std::string> epoch_;
  std::string cursor_ = ChangeStream::kStart;
  // A scrub walks the stream and deletes purged answers, so that their text leaves Redis.
  bool scrub_wanted_ = false;
  std::optional<std::string> scrub_cursor_;
  Stopwatch since_scrub_;  // Its start, and once it is over, its end.
  absl::Duration scrub_rest_;
  std::optional<Stopwatch> since_trim_;
};

}  // namespace reprise::server
