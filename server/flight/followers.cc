#include "server/flight/followers.h"

#include <algorithm>
#include <memory>
#include <utility>

#include "server/wire/zeroing_editor.h"

namespace reprise::server {

void Followers::Add(std::shared_ptr<Exchange> follower) {
  const std::optional<Query>& query = follower->query();
  if (query && !query->no_store) ++arrivals_;
  follower->ExpectOutcome(Outcome::kShared);
  waiters_.push_back({std::move(follower), context_.clock.Now()});
}

bool Followers::Review(absl::Time last_progress) {
  if (waiters_.empty()) return false;
  const absl::Time too_long_ago = context_.clock.Now() - context_.options.shared_wait;
  bool released = false;
  for (Waiter& waiter : std::exchange(waiters_, {})) {
    if (!waiter.exchange->StillOpen()) continue;
    if (std::max(waiter.since, last_progress) > too_long_ago) {
      waiters_.push_back(std::move(waiter));
    } else {
      released = true;
      ReleaseOne(std::move(waiter.exchange), "the shared call was silent for too long");
    }
  }
  return released;
}

void Followers::KeepAlive(const CacheReport& report) {
  for (const Waiter& waiter : waiters_) {
    waiter.exchange->KeepAlive(report, ReplayHead(waiter.exchange->parsed().stream));
  }
}

void Followers::Seat(Relay& relay, const CacheReport& report, bool stream_has_usage) {
  for (Waiter& waiter : std::exchange(waiters_, {})) {
    const ParsedRequest& request = waiter.exchange->parsed();
    if (!request.stream) {
      waiters_.push_back(std::move(waiter));
      continue;
    }
    std::unique_ptr<StreamEditor> editor = waiter.exchange->BeginSharing(stream_has_usage);
    if (context_.options.zero_usage_on_hits) {
      editor = std::make_unique<ZeroingEditor>(waiter.exchange->format(), std::move(editor));
    }
    waiter.exchange->Begin(report, ReplayHead(/*stream=*/true));
    relay.AddReader(std::move(waiter.exchange), std::move(editor));
  }
}

void Followers::Serve(const CacheReport& report, const Answer& answer) {
  for (Waiter& waiter : std::exchange(waiters_, {})) {
    if (!waiter.exchange->Replay(report, answer)) {
      ReleaseOne(std::move(waiter.exchange), "the shared answer could not be replayed");
    }
  }
}

void Followers::ReleaseAll(absl::string_view cause) {
  for (Waiter& waiter : std::exchange(waiters_, {})) ReleaseOne(std::move(waiter.exchange), cause);
}

void Followers::Abort(const absl::Status& status) {
  for (const Waiter& waiter : std::exchange(waiters_, {})) waiter.exchange->End(status);
}

void Followers::ReleaseOne(std::shared_ptr<Exchange> follower, absl::string_view cause) {
  if (!follower->StillOpen()) return;
  const std::optional<Query>& query = follower->query();
  if (query && !query->no_store) --arrivals_;
  context_.telemetry.Count(Fallback::kSharedCallLeft, cause);
  release_(std::move(follower));
}

}  // namespace reprise::server
