#pragma once

#include "cli/settings/flags.h"
#include "core/engine/engine.h"

namespace reprise::server {

// --capacity, --max-memory, --lifetime and --confidence-scale, for every verb that runs an engine.
void Declare(cli::Flags& flags, EngineOptions& options);

}  // namespace reprise::server
