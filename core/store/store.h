// Keeps the engine's contents in a data folder, written behind the response.
#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "core/base/telemetry.h"
#include "core/engine/record.h"
#include "core/store/scope_key.h"

namespace reprise {

class Engine;

// The stored form of a record. Thread-safe.
class RecordCodec {
 public:
  virtual ~RecordCodec() = default;
  virtual std::string Encode(const Record& record) const = 0;
  virtual absl::StatusOr<Record> Decode(absl::string_view bytes) const = 0;
};

// Thread-safe. This base class keeps nothing, for a proxy with no data folder.
class Store {
 public:
  virtual ~Store() = default;

  // Keeps some other state under `name`. `save` is called about once a second, and by Flush, until
  // Stop.
  virtual void Keep(const std::string& /*name*/, const std::function<std::string()>& /*save*/) {}
  // What was last kept under `name`, by this process or an earlier one.
  virtual std::optional<std::string> Kept(const std::string& /*name*/) { return std::nullopt; }

  // Loads the engine, then follows its changes until Stop. Call it before the engine serves anyone,
  // so that no purge can miss a record that is still on its way in.
  virtual absl::Status Start(Engine& /*engine*/) { return absl::OkStatus(); }

  // Blocks until every change so far would survive a power cut, and what was removed has been
  // overwritten. After an error, the store goes on trying in the background.
  virtual absl::Status Flush() { return absl::OkStatus(); }

  // Has the writer flush at its next turn. It does not block.
  virtual void FlushSoon() {}

  // Flushes, and lets go of the engine. The destructor does too.
  virtual absl::Status Stop() { return absl::OkStatus(); }

  // False while writes fail.
  virtual bool healthy() const { return true; }
};

// Locks `folder`, creating it if need be, and has `key` adopt the key that was kept there. Refuses
// a folder that is in use, has a newer format, or was written under another supplied key. A full
// disk or a damaged file is no error. `key` and `telemetry` must outlive the store.
absl::StatusOr<std::unique_ptr<Store>> OpenStore(const std::string& folder,
                                                 std::unique_ptr<const RecordCodec> codec,
                                                 ScopeKey& key, Telemetry& telemetry);

}  // namespace reprise
