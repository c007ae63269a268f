#pragma once

#include <algorithm>
#include <cmath>
#include <limits>
#include <span>

namespace reprise {

// Rounds `values` into `out`, using the whole range of its type. Returns what 1 then stands for.
template <typename Integer>
float ToFixedPoint(std::span<const float> values, Integer* out) {
  float largest = 1e-20F;
  for (const float value : values) largest = std::max(largest, std::abs(value));
  const float stretch = std::numeric_limits<Integer>::max() / largest;
  std::ranges::transform(values, out, [stretch](float value) {
    return static_cast<Integer>(value * stretch + std::copysign(0.5F, value));
  });
  return 1 / stretch;
}

}  // namespace reprise
