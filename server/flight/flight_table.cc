#include "server/flight/flight_table.h"

#include <pthread.h>

#include <utility>

namespace reprise::server {
namespace {

constexpr absl::Duration kTick = absl::Milliseconds(100);

absl::Status ShuttingDown() { return absl::UnavailableError("the proxy is shutting down"); }

}  // namespace

FlightTable::FlightTable(ProxyContext& context, Flight::Exits exits)
    : context_(context), exits_(std::move(exits)), ticker_([this] { Tick(); }) {
  context_.engine.AddListener(*this);
}

FlightTable::~FlightTable() {
  context_.engine.RemoveListener(*this);
  Stop();
}

bool FlightTable::TryJoin(const ExchangePtr& exchange, CredentialStatus credential) {
  std::shared_ptr<Flight> flight;
  {
    const MutexLock lock(mutex_);
    flight = FindJoinable(*exchange, credential);
  }
  if (flight != nullptr) flight->Join(exchange);
  return flight != nullptr;
}

// The request claims its key first, and looks for a new answer second. A call stores its answer
// before it gives up its key, so in that order none can slip between the two.
void FlightTable::JoinOrLaunch(ExchangePtr exchange, Miss miss) {
  const bool would_take_hit =
      miss.cause == Miss::Cause::kNoAnswer && miss.lookup.outcome == Outcome::kMiss;
  std::shared_ptr<Flight> joined;
  std::shared_ptr<Flight> added;
  {
    const MutexLock lock(mutex_);
    if (!miss.wants_fresh()) joined = FindJoinable(*exchange, miss.credential);
    if (joined == nullptr) added = Add(exchange, std::move(miss));
  }
  const std::optional<Query>& query = exchange->query();
  if (joined != nullptr) {
    joined->Join(std::move(exchange));
  } else if (added == nullptr) {
    exchange->End(ShuttingDown());
  } else if (would_take_hit && query && HoldsAnswer(*query)) {
    added->StandDown();
  } else {
    added->Launch();
  }
}

void FlightTable::Launch(ExchangePtr exchange, Miss miss) {
  std::shared_ptr<Flight> added;
  {
    const MutexLock lock(mutex_);
    added = Add(exchange, std::move(miss));
  }
  if (added == nullptr) {
    exchange->End(ShuttingDown());
  } else {
    added->Launch();
  }
}

std::shared_ptr<Flight> FlightTable::FindJoinable(const Exchange& exchange,
                                                  CredentialStatus credential) const {
  const std::optional<Query>& query = exchange.query();
  if (!query || query->refresh) return nullptr;
  const auto found = joinable_.find(query->address.key);
  if (found == joinable_.end()) return nullptr;
  Flight& flight = *found->second;
  // A call made with the very same credential is that credential's check.
  const bool allowed = credential == CredentialStatus::kTrusted ||
                       exchange.caller().credential == flight.credential();
  return allowed ? flight.shared_from_this() : nullptr;
}

std::shared_ptr<Flight> FlightTable::Add(const ExchangePtr& leader, Miss miss) {
  if (stopped_) return nullptr;
  const bool leads = MayLead(*leader, miss);
  auto flight = std::make_shared<Flight>(context_, *this, exits_, leader, std::move(miss));
  flights_[flight.get()] = flight;
  // The newest call takes the followers: they may have asked after a refresh.
  if (leads) joinable_[flight->key()] = flight.get();
  return flight;
}

bool FlightTable::MayLead(const Exchange& exchange, const Miss& miss) const {
  const ProxyOptions& options = context_.options;
  const std::optional<Query>& query = exchange.query();
  return !options.shadow && options.shared_wait > absl::ZeroDuration() && query &&
         !query->no_store && miss.lookup.outcome != Outcome::kBypass;
}

// Not under the lock: the engine calls OnPurged with its own held.
bool FlightTable::HoldsAnswer(const Query& query) const {
  const std::shared_ptr<const Entry> entry = context_.engine.FindStale(query);
  return entry != nullptr && IsFresh(*entry, context_.clock.Now(), query.max_age);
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
