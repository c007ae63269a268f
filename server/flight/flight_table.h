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

// The upstream calls in flight, and who may join which. Its one thread lets them notice
// deadlines and silence. Thread-safe.
class FlightTable final : public Flight::Owner, public ChangeListener {
 public:
  FlightTable(ProxyContext& context, Flight::Exits exits);
  ~FlightTable() override;

  // True if the request has joined an identical one's call.
  bool TryJoin(const ExchangePtr& exchange, CredentialStatus credential);
  // Of identical requests that miss at about the same time, only one calls the upstream. If that
  // call has ended since this request's lookup, the request is released to its answer.
  void JoinOrLaunch(ExchangePtr exchange, Miss miss);
  // Makes a call whatever else is in flight. Others may still join it.
  void Launch(ExchangePtr exchange, Miss miss);

  // Ends every call, and refuses any more.
  void Stop();

 private:
  void OnClosed(const Flight& flight) override;
  void OnRetired(const Flight& flight) override;
  void OnPurged(const Purge& purge, Origin origin) override;

  std::shared_ptr<Flight> FindJoinable(const Exchange& exchange, CredentialStatus credential) const
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  // A new call, yet to be launched. Null once stopped.
  std::shared_ptr<Flight> Add(const ExchangePtr& leader, Miss miss)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  bool MayLead(const Exchange& exchange, const Miss& miss) const;
  bool HoldsAnswer(const Query& query) const ABSL_LOCKS_EXCLUDED(mutex_);
  std::vector<std::shared_ptr<Flight>> All() const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Tick();

  ProxyContext& context_;
  const Flight::Exits exits_;
  mutable Mutex mutex_;
  std::condition_variable changed_;
  absl::flat_hash_map<const Flight*, std::shared_ptr<Flight>> flights_ ABSL_GUARDED_BY(mutex_);
  absl::flat_hash_map<Digest, Flight*> joinable_ ABSL_GUARDED_BY(mutex_);
  bool stopped_ ABSL_GUARDED_BY(mutex_) = false;
  std::jthread ticker_;
};

}  // namespace reprise::server
