#include "server/fleet/fleet.h"

#include <atomic>
#include <condition_variable>
#include <thread>
#include <utility>

#include "absl/strings/str_cat.h"
#include "cli/settings/flags.h"
#include "core/base/log.h"
#include "core/base/mutex.h"
#include "core/base/status.h"
#include "server/fleet/redis_connection.h"
#include "server/fleet/replica.h"

namespace reprise::server {
namespace {

constexpr absl::Duration kPollPeriod = absl::Milliseconds(20);
constexpr absl::Duration kRetryPeriod = absl::Milliseconds(500);
constexpr absl::Duration kMaxWarmUp = absl::Seconds(10);
// How much is read before this replica's own news gets a turn.
constexpr int kPagesPerRound = 32;
constexpr int64_t kMinStreamLength = 100;
constexpr int64_t kMaxStreamLength = 10'000'000;

// Runs a Replica's steps in rounds, and connects again whenever one fails.
class RedisFleet final : public Fleet {
 public:
  RedisFleet(RedisEndpoint endpoint, const FleetOptions& options, Parts parts)
      : endpoint_(std::move(endpoint)),
        telemetry_(parts.telemetry),
        replica_(options, parts),
        thread_([this] { Run(); }) {}

  ~RedisFleet() override {
    const MutexLock lock(mutex_);
    stopping_ = true;
    changed_.notify_all();
  }

  bool connected() const override { return connected_; }

  void AwaitWarmUp() {
    const Stopwatch waited;
    MutexLock lock(mutex_);
    while (warming_ && waited.Elapsed() < kMaxWarmUp) {
      lock.WaitFor(changed_, kMaxWarmUp - waited.Elapsed());
    }
  }

 private:
  void Run() {
    do {
      const absl::Status status = Converse();
      connected_ = false;
      if (!status.ok()) {
        telemetry_.Count(Fallback::kFleetFailed,
                         absl::StrCat("Redis at ", endpoint_.Name(), ": ", status.message()));
      }
      EndWarmUp();
    } while (Pause(kRetryPeriod));
  }

  // Lasts as long as one connection.
  absl::Status Converse() {
    REPRISE_ASSIGN_OR_RETURN(const std::unique_ptr<RedisConnection> redis,
                             RedisConnection::Open(endpoint_));
    REPRISE_RETURN_IF_ERROR(replica_.Greet(*redis));
    for (bool idle = false; Pause(idle ? kPollPeriod : absl::ZeroDuration());) {
      REPRISE_ASSIGN_OR_RETURN(idle, Round(*redis));
    }
    return replica_.Write(*redis);
  }

  // True if nothing is left to do. Reading comes first, so it goes on when Redis is too full to
  // write.
  absl::StatusOr<bool> Round(RedisConnection& redis) {
    bool at_end = false;
    for (int page = 0; page < kPagesPerRound && !at_end; ++page) {
      REPRISE_ASSIGN_OR_RETURN(at_end, replica_.Read(redis));
    }
    REPRISE_RETURN_IF_ERROR(replica_.Write(redis));
    bool idle = false;
    if (at_end) {
      REPRISE_ASSIGN_OR_RETURN(idle, replica_.Tidy(redis));
    }
    if (!connected_.exchange(true)) {
      Log(LogLevel::kInfo, absl::StrCat("connected to Redis at ", endpoint_.Name()));
    }
    if (at_end) EndWarmUp();
    return idle;
  }

  void EndWarmUp() {
    const MutexLock lock(mutex_);
    if (std::exchange(warming_, false)) changed_.notify_all();
  }

  // False when it is time to stop.
  bool Pause(absl::Duration duration) {
    MutexLock lock(mutex_);
    if (!stopping_ && duration > absl::ZeroDuration()) lock.WaitFor(changed_, duration);
    return !stopping_;
  }

  const RedisEndpoint endpoint_;
  Telemetry& telemetry_;
  Replica replica_;
  std::atomic<bool> connected_ = false;
  Mutex mutex_;
  std::condition_variable changed_;
  bool warming_ ABSL_GUARDED_BY(mutex_) = true;
  bool stopping_ ABSL_GUARDED_BY(mutex_) = false;
  std::jthread thread_;
};

}  // namespace

void Declare(cli::Flags& flags, FleetOptions& options) {
  flags.Section("Fleet");
  flags.Secret("redis", options.redis.url,
               "Share answers and purges with other replicas through this Redis or Valkey URL: "
               "redis://[[USER]:PASSWORD@]HOST[:PORT][/DATABASE], or rediss:// for TLS.");
  flags.Secret("redis-password", options.redis.password, "The password, in place of the URL's.");
  flags.Text("redis-ca", "FILE", options.redis.ca_file,
             "Trust these authorities (PEM) for rediss://, in place of the system's.");
  flags.Text("redis-cert", "FILE", options.redis.cert_file,
             "A client certificate (PEM), if Redis asks for one.");
  flags.Text("redis-key", "FILE", options.redis.key_file, "That certificate's private key (PEM).");
  flags.Text("redis-prefix", "TEXT", options.prefix,
             "Starts the name of every key. Fleets that share a Redis need different ones.");
  flags.Integer("redis-stream-length", options.stream_length, kMinStreamLength, kMaxStreamLength,
                "About how many answers Redis holds for replicas that are new or behind.");
}

absl::StatusOr<std::unique_ptr<Fleet>> Fleet::Join(const FleetOptions& options, Parts parts) {
  if (options.redis.url.empty()) return std::unique_ptr<Fleet>();
  REPRISE_ASSIGN_OR_RETURN(RedisEndpoint endpoint, RedisEndpoint::Create(options.redis));
  auto fleet = std::make_unique<RedisFleet>(std::move(endpoint), options, parts);
  fleet->AwaitWarmUp();
  return fleet;
}

}  // namespace reprise::server
