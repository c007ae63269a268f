#pragma once

#include "core/risk/guards/wording.h"

namespace reprise {

// Needs all of `contrast` but its roles.
Roles CompareRoles(const Contrast& contrast);

}  // namespace reprise
