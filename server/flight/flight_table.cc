#include "server/flight/flight_table.h"

#include <pthread.h>

#include <utility>

namespace reprise::server {
namespace {

constexpr absl::Duration kTick = absl::Milliseconds(100);

absl::Status ShuttingDown() { return absl::UnavailableError("the proxy is shutting down"); }

}  // namespace

FlightTable::FlightTable(ProxyContext& context, Followers::Release release)
    : context_(context), release_(std::move(release)), ticker_([this] { Tick(); }) {
  context_.engine.AddListener(*this);
}

FlightTable::~FlightTable() {
  context_.engine.RemoveListener(*this);
  Stop();
}

bool FlightTable::TryJoin(const std::shared_ptr<Exchange>& exchange) {
  std::shared_ptr<Flight> flight;
  {
    const MutexLock lock(mutex_);
    flight = FindJoinable(exchange->progress());
  }
  if (flight != nullptr) flight->Join(exchange);
  return flight != nullptr;
}

void FlightTable::JoinOrLaunch(std::shared_ptr<Exchange> exchange) {
  std::shared_ptr<Flight> joined;
  std::shared_ptr<Flight> launched;
  {
    const MutexLock lock(mutex_);
    joined = FindJoinable(exchange->progress());
    if (joined == nullptr && !stopped_) {
      launched = std::make_shared<Flight>(context_, *this, exchange);
      flights_[launched.get()] = launched;
      // The newest call takes the followers: they may have asked after a refresh.
      if (MayLead(exchange->progress())) joinable_[launched->key()] = launched.get();
    }
  }
  if (joined != nullptr) {
    joined->Join(std::move(exchange));
  } else if (launched != nullptr) {
    launched->Launch();
  } else {
    exchange->End(ShuttingDown());
  }
}

std::shared_ptr<Flight> FlightTable::FindJoinable(const Progress& progress) const {
  if (!progress.query || !progress.may_join || progress.wants_fresh) return nullptr;
  const auto found = joinable_.find(progress.query->address.key);
  if (found == joinable_.end()) return nullptr;
  Flight& flight = *found->second;
  // A call made with the very same credential is that credential's check.
  const bool allowed = progress.standing == CredentialStatus::kTrusted ||
                       progress.identity.credential == flight.credential();
  return allowed ? flight.shared_from_this() : nullptr;
}

bool FlightTable::MayLead(const Progress& progress) const {
  const ProxyOptions& options = context_.options;
  return !options.shadow && options.shared_wait > absl::ZeroDuration() && progress.query &&
         !progress.query->no_store && progress.lookup.outcome != Outcome::kBypass;
}

void FlightTable::Stop() {
  std::vector<std::shared_ptr<Flight>> flights;
  {
    const MutexLock lock(mutex_);
    stopped_ = true;
    flights = All();
  }
  changed_.notify_all();
  for (const std::shared_ptr<Flight>& flight : flights) flight->Abort(ShuttingDown());
  flights.clear();
  MutexLock lock(mutex_);
  while (!flights_.empty()) lock.Wait(changed_);  // Another thread may be running its strand.
}

void FlightTable::OnClosed(const Flight& flight) {
  const MutexLock lock(mutex_);
  const auto found = joinable_.find(flight.key());
  if (found != joinable_.end() && found->second == &flight) joinable_.erase(found);
}

void FlightTable::OnRetired(const Flight& flight) {
  const MutexLock lock(mutex_);
  flights_.erase(&flight);
  if (stopped_) changed_.notify_all();
}

void FlightTable::OnReleased(std::shared_ptr<Exchange> exchange) { release_(std::move(exchange)); }

// Only the engine can tell which calls a purge covers, and closing the others costs little.
void FlightTable::OnPurged(const Purge& /*purge*/, Origin /*origin*/) {
  const MutexLock lock(mutex_);
  joinable_.clear();
}

std::vector<std::shared_ptr<Flight>> FlightTable::All() const {
  std::vector<std::shared_ptr<Flight>> flights;
  flights.reserve(flights_.size());
  for (const auto& [address, flight] : flights_) flights.push_back(flight);
  return flights;
}

void FlightTable::Tick() {
  pthread_setname_np(pthread_self(), "reprise-flights");
  while (true) {
    std::vector<std::shared_ptr<Flight>> flights;
    {
      MutexLock lock(mutex_);
      if (!stopped_) lock.WaitFor(changed_, kTick);
      if (stopped_) return;
      flights = All();
    }
    for (const std::shared_ptr<Flight>& flight : flights) flight->Poke();
  }
}

}  // namespace reprise::server
