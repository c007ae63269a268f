#pragma once

#include <condition_variable>
#include <memory>
#include <thread>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/base/mutex.h"
#include "core/engine/record.h"
#include "server/flight/flight.h"

namespace reprise::server {

// The upstream chat calls in flight, and who may join which. Its one thread lets them notice
// deadlines and silence. Thread-safe.
class FlightTable final : public Flight::Owner, public ChangeListener {
 public:
  // `release` is given each request that must find its answer elsewhere.
  FlightTable(ProxyContext& context, Followers::Release release);
  ~FlightTable() override;

  // True if the request has joined an identical one's call.
  bool TryJoin(const std::shared_ptr<Exchange>& exchange);
  void JoinOrLaunch(std::shared_ptr<Exchange> exchange);

  // Ends every call, and refuses any more.
  void Stop();

 private:
  void OnClosed(const Flight& flight) override;
  void OnRetired(const Flight& flight) override;
  void OnReleased(std::shared_ptr<Exchange> exchange) override;
  void OnPurged(const Purge& purge, Origin origin) override;

  std::shared_ptr<Flight> FindJoinable(const Progress& progress) const
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  bool MayLead(const Progress& progress) const;
  std::vector<std::shared_ptr<Flight>> All() const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Tick();

  ProxyContext& context_;
  const Followers::Release release_;
  mutable Mutex mutex_;
  std::condition_variable changed_;
  absl::flat_hash_map<const Flight*, std::shared_ptr<Flight>> flights_ ABSL_GUARDED_BY(mutex_);
  absl::flat_hash_map<Digest, Flight*> joinable_ ABSL_GUARDED_BY(mutex_);
  bool stopped_ ABSL_GUARDED_BY(mutex_) = false;
  std::jthread ticker_;
};

}  // namespace reprise::server
