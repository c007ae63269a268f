#include "core/policy/stages.h"

#include <cmath>

namespace reprise {

bool Stages::IsOver(double span) const { return current_ >= 1 + std::sqrt(span * earlier_); }

}  // namespace reprise
