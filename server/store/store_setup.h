#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "cli/settings/flags.h"
#include "core/base/telemetry.h"
#include "core/embed/embedder.h"
#include "core/risk/risk_model.h"
#include "core/store/scope_key.h"
#include "core/store/store.h"

namespace reprise::server {

struct StoreOptions {
  std::string data_dir;   // Empty keeps nothing.
  std::string scope_key;  // For ScopeKey's constructor.
};

void Declare(cli::Flags& flags, StoreOptions& options);

// For an engine that uses `embedder`.
std::unique_ptr<const RecordCodec> NewRecordCodec(const Embedder& embedder);

// Opens the data folder, if there is one, and loads into `engine` and `risk` what was kept there.
// The store must be destroyed before any of the arguments.
absl::StatusOr<std::unique_ptr<Store>> StartStore(const StoreOptions& options, ScopeKey& key,
                                                  Engine& engine, RiskModel& risk,
                                                  const Embedder& embedder, Telemetry& telemetry);

}  // namespace reprise::server
