// Shares answers and purges with other replicas through Redis, from a thread of its own. Lookups
// never wait for it. docs/fleet.md gives the protocol.
#pragma once

#include <cstdint>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "cli/settings/flags.h"
#include "core/base/clock.h"
#include "core/base/telemetry.h"
#include "core/engine/engine.h"
#include "core/store/scope_key.h"
#include "core/store/store.h"
#include "server/fleet/redis_options.h"

namespace reprise::server {

struct FleetOptions {
  RedisOptions redis;              // With no URL, there is no fleet.
  std::string prefix = "reprise";  // Of the keys in Redis.
  int64_t stream_length = 100'000;
};

void Declare(cli::Flags& flags, FleetOptions& options);

// Thread-safe. Destroying it sends what is still waiting, if Redis answers.
class Fleet {
 public:
  // All of these must outlive the fleet.
  struct Parts {
    Engine& engine;
    Store& store;  // Already started.
    ScopeKey& key;
    absl::string_view embedder;  // Its model id.
    // The longest that an answer can be served: the engine's `lifetime` plus `keep_stale`.
    absl::Duration answer_life;
    const Clock& clock = SystemClock();
    Telemetry& telemetry = NoTelemetry();
    bool settles_key = true;  // False if another Fleet in this process does that.
  };

  // Null if `options` name no Redis. Waits a few seconds at most to catch up, so that a replica
  // starts warm. Only a bad setting is an error: without Redis, it goes on alone and keeps trying.
  static absl::StatusOr<std::unique_ptr<Fleet>> Join(const FleetOptions& options, Parts parts);
  virtual ~Fleet() = default;

  virtual bool connected() const = 0;
};

}  // namespace reprise::server
