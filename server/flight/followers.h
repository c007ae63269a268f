#pragma once

#include <functional>
#include <memory>
#include <vector>

#include "server/exchange/exchange.h"
#include "server/flight/relay.h"

namespace reprise::server {

// The followers of one upstream call: identical requests that came while it was in flight.
//
// A follower waits until there is something that it can use. If both it and the call are streams,
// that is the first chunk, and it then reads the relay and shares the stream's fate. Otherwise it
// is a whole answer fit to store. Until then it has been sent nothing, so whatever goes wrong, it
// can be released to make its own call. Not thread-safe.
class Followers {
 public:
  using Release = std::function<void(std::shared_ptr<Exchange>)>;

  Followers(ProxyContext& context, Release release)
      : context_(context), release_(std::move(release)) {}

  void Add(std::shared_ptr<Exchange> follower);
  bool waiting() const { return !waiters_.empty(); }
  // The followers so far that let the cache count their request.
  int arrivals() const { return arrivals_; }

  // Drops those that are gone, and releases those that have heard nothing for too long. True if it
  // released any.
  bool Review(absl::Time last_progress);
  void KeepAlive(const CacheReport& report);
  // Makes readers of those that want a stream.
  void Seat(Relay& relay, const CacheReport& report, bool stream_has_usage);
  void Serve(const CacheReport& report, const Answer& answer);
  void ReleaseAll(absl::string_view cause);
  void Abort(const absl::Status& status);

 private:
  struct Waiter {
    std::shared_ptr<Exchange> exchange;
    absl::Time since;
  };

  void ReleaseOne(std::shared_ptr<Exchange> follower, absl::string_view cause);

  ProxyContext& context_;
  const Release release_;
  std::vector<Waiter> waiters_;
  int arrivals_ = 0;
};

}  // namespace reprise::server
