// One upstream call, and everyone it answers.
//
// The request that caused it is its leader, and gets the upstream's response as it comes. But the
// call does not belong to the leader: it goes on while anyone wants it, at the pace of the fastest
// reader, and is cancelled when the last one leaves.
//
// All its state is touched only on its strand. Every event is a task there, and each is followed
// by Review, which works out from scratch who is still waiting and what they can be sent.
//
// It is *settled* once its answer is known to be whole or useless. That is when the answer is
// stored and observers are told, before anyone sees its last bytes, so that a repeat always hits.
// It is *retired* once its last reader has finished too.
#pragma once

#include <atomic>
#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "core/base/clock.h"
#include "server/exchange/context.h"
#include "server/exchange/exchange.h"
#include "server/exchange/miss.h"
#include "server/flight/followers.h"
#include "server/flight/relay.h"
#include "server/flight/strand.h"
#include "server/wire/sse.h"
#include "server/wire/stream.h"

namespace reprise::server {

// Its public methods are thread-safe and never block.
class Flight : public std::enable_shared_from_this<Flight> {
 public:
  // Where a request goes on to when it leaves with nothing sent.
  struct Exits {
    // It must find its answer elsewhere.
    Followers::Release released;
    // It was sent upstream only to check a held answer, and that call failed.
    std::function<void(ExchangePtr leader, absl::Status failure)> audit_failed;
  };

  class Owner {
   public:
    virtual ~Owner() = default;
    // It takes no more followers.
    virtual void OnClosed(const Flight& flight) = 0;
    // From now on it touches neither its owner nor the context.
    virtual void OnRetired(const Flight& flight) = 0;
  };

  Flight(ProxyContext& context, Owner& owner, const Exits& exits, ExchangePtr leader, Miss miss);

  const Digest& key() const { return key_; }
  const Digest& credential() const { return credential_; }

  void Launch();
  // In place of Launch, when the cache turns out to hold the answer: releases everyone.
  void StandDown();
  void Join(std::shared_ptr<Exchange> follower);
  // Has it look at its callers and the time.
  void Poke();
  // Ends every response with `status`.
  void Abort(const absl::Status& status);

 private:
  class UpstreamSink;
  enum class Body : uint8_t {
    kBuffered,  // Held until it is whole.
    kOpening,   // A stream, held until its answer starts, since the cache could still stand in.
    kEvents,    // Relayed and collected.
    kOpaque,    // Too large to hold: relayed to the leader alone.
  };

  // True if `task` has run.
  bool Post(Strand::Task task);
  void Watch(Exchange& exchange);
  void CallUpstream();

  void OnHead(ResponseHead head);
  void OnData(absl::string_view bytes);
  void OnEvents(absl::string_view bytes, bool last);
  void OnEnd(const absl::Status& status);
  void OnBufferedEnd();
  void Fail(const absl::Status& status);
  bool RefusedOurUsageRequest() const;
  bool is_audit() const;
  bool relaying() const { return body_ == Body::kEvents || body_ == Body::kOpaque; }
  // For a call that failed before any answer was relayed. True if the flight has retired.
  bool FallBack(absl::Status failure);
  void NoteRefusal();
  ExchangePtr Disband(absl::string_view cause);

  void StartRelaying(Body body);
  void SettleStream(bool whole);
  void SettleUnfinished();
  // `read` is as much of an answer as came. Returns whether it was stored.
  bool Settle(absl::StatusOr<ParsedAnswer> read, bool whole);
  void Review();
  void PassOnKeepAlive();
  void Retire();
  CacheReport LeaderReport() const;
  CacheReport FollowerReport() const;

  ProxyContext& context_;
  Owner& owner_;
  const Exits& exits_;
  const Miss miss_;  // The leader's.
  const Digest key_;
  const Digest credential_;
  Strand strand_;
  std::atomic<bool> wants_data_ = true;
  std::atomic<bool> upstream_paused_ = false;

  std::shared_ptr<Exchange> leader_;  // Held even after it has left, for its query.
  Followers followers_;
  Relay relay_;
  std::unique_ptr<Call> call_;
  Stopwatch call_time_;
  absl::Time sent_at_;
  absl::Time last_progress_;
  bool asked_for_usage_ = false;  // On our own account.
  bool usage_refused_ = false;

  Body body_ = Body::kBuffered;
  ResponseHead head_;
  std::string buffer_;
  SseParser parser_;
  std::unique_ptr<StreamCollector> collector_;  // Set if the body is a stream.
  std::optional<Stopwatch>
      since_done_;  // From the last event until the upstream ends its response.

  bool keep_alive_due_ = false;
  bool settled_ = false;
  bool retired_ = false;
};

}  // namespace reprise::server
