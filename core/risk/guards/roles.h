#pragma once

#include "core/risk/guards/wording.h"

namespace reprise {

// Whether words that the prompts share play other parts in them: Paris to Rome, and Rome to Paris.
bool RolesDiffer(const Contrast& contrast);

}  // namespace reprise
