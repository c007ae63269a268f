#pragma once

#include <cmath>
#include <vector>

#include "absl/status/statusor.h"

namespace reprise {

// `values` scaled to length 1, or an error if they have no direction.
inline absl::StatusOr<std::vector<float>> UnitVector(std::vector<float> values) {
  double squares = 0;
  for (const double value : values) squares += value * value;
  if (!std::isnormal(squares)) {
    return absl::InternalError("the embedding is empty, all zeros or not finite");
  }
  const double length = std::sqrt(squares);
  for (float& value : values) value = static_cast<float>(value / length);
  return values;
}

}  // namespace reprise
