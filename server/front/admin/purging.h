// A purge, and the copies of what it removes. Prompts that were each sent upstream often got the
// same answer, so removing one entry can leave its text to be served from another.
#pragma once

#include "absl/status/statusor.h"
#include "core/engine/engine.h"
#include "reprise/v1/admin.pb.h"

namespace reprise::server {

struct PurgeOptions {
  bool with_copies = false;
  bool dry_run = false;
};

// Blocks.
absl::StatusOr<v1::PurgeResponse> RunPurge(Engine& engine, const Selector& selector,
                                           const PurgeOptions& options);

}  // namespace reprise::server
