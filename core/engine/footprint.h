// The heap that the engine's values take, allocator overhead included, as charged to its limit.
#pragma once

#include <cstdint>

#include "core/engine/remembered.h"

namespace reprise {

int64_t Footprint(const Prompt& prompt);
int64_t Footprint(const Entry& entry);
// With all that it points to, its places in the memory's tables, and its share of a plan.
int64_t Footprint(const Remembered& prompt);

}  // namespace reprise
