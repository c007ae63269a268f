// Keeps the receipts of replayed responses; server/wire/receipt_dialect.h says what they are for.
//
// They are the entries of an engine of their own, with its own file and its own stream in Redis. So
// they expire, are purged, outlast a restart and reach other replicas just as answers do, but never
// count as answers or take their room. None is evicted to make room for another: a caller was
// promised that its id works, so when room runs out it is the new request that misses.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>

#include "absl/functional/function_ref.h"
#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "cli/settings/flags.h"
#include "core/base/clock.h"
#include "core/base/telemetry.h"
#include "core/engine/engine.h"
#include "core/store/scope_key.h"
#include "server/fleet/fleet.h"
#include "server/tenancy/tenants.h"
#include "server/wire/receipt_dialect.h"

namespace reprise::server {

struct ReceiptOptions {
  absl::Duration lifetime = absl::Hours(24);  // From the hit.
  int64_t max_bytes = int64_t{128} << 20;
};

void Declare(cli::Flags& flags, ReceiptOptions& options);

// Thread-safe. A receipt belongs to the tenant and setting of the caller that it was kept for.
class Receipts {
 public:
  // All that these refer to must outlive the receipts.
  struct Parts {
    const Engine& answers;
    const Embedder& embedder;
    ScopeKey& key;
    std::string data_dir;  // That of the answers, if they have one.
    FleetOptions fleet;    // Likewise.
    const Clock& clock = SystemClock();
    Telemetry& telemetry = NoTelemetry();
  };

  // A request that the cache answers.
  struct Hit {
    const Identity& caller;
    const Query& query;
    EntryId entry_id;  // 0 if the answer is not held.
    const Answer& answer;
    absl::string_view request;  // These two are as in ExpandedRequest.
    absl::string_view parent_id;
  };
  using Writer = absl::FunctionRef<absl::StatusOr<std::string>()>;

  // Join the answers' fleet first: that is what settles the key.
  static absl::StatusOr<std::unique_ptr<Receipts>> Open(const ReceiptOptions& options, Parts parts);
  virtual ~Receipts() = default;

  // --- Keeping. A refusal is counted, with its cause.

  // False while there is no room, or other replicas cannot be reached.
  virtual bool CanKeep() const = 0;
  // Returns the token, unless it cannot be kept. Identical hits share a receipt, so `write` is not
  // called for each.
  virtual std::optional<std::string> Keep(const Hit& hit, Writer write) = 0;
  // The same in two steps, for ids that go out before the answer is whole.
  virtual std::string NewToken() const = 0;
  virtual bool KeepAs(absl::string_view token, const Hit& hit, Writer write) = 0;

  // --- Using.

  virtual FoundReceipt Find(const Identity& caller, absl::string_view token) const = 0;
  // Whether a receipt that is not here may still be on its way from another replica.
  virtual bool MayBeOnItsWay(const Identity& caller, absl::string_view token) const = 0;
  // Blocks until it is on disk.
  virtual absl::Status Delete(const Identity& caller, absl::string_view token) = 0;

  // --- For the operator.

  // Blocks until it is on disk. An entry's id or prompt selects the receipts of its hits.
  virtual absl::Status Remove(Selector selector) = 0;
  // Call it now and then, as Engine::Expire.
  virtual void Expire() = 0;
  virtual EngineStats Stats() const = 0;
  // Hands what is unsent to the fleet, and what is unwritten to the disk.
  virtual absl::Status Stop() = 0;
};

// The longest that a receipt is expected to take from one replica to another.
inline constexpr absl::Duration kReceiptTravelTime = absl::Seconds(2);

}  // namespace reprise::server
