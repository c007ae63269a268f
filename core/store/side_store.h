#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "core/store/store.h"

namespace reprise {

// As OpenStore, for a second engine's file in a folder that another store has opened. The file is
// made only once there is a record to keep.
absl::StatusOr<std::unique_ptr<Store>> OpenSideStore(const std::string& path,
                                                     std::unique_ptr<const RecordCodec> codec,
                                                     ScopeKey& key, Telemetry& telemetry);

}  // namespace reprise
