#pragma once

#include "cli/flags.h"
#include "core/engine/engine.h"

namespace reprise {

// --capacity, --max-memory, --lifetime and --confidence-scale, for every verb that runs an engine.
void Declare(Flags& flags, EngineOptions& options);

}  // namespace reprise
