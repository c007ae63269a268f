// The layout of PackedVector::bytes, for the tables that keep such rows side by side: a
// little-endian float that scales the row to unit length, then a signed byte for each dimension.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>

#include "core/index/dot_product.h"

namespace reprise {

static_assert(std::endian::native == std::endian::little);

inline constexpr size_t kScaleBytes = sizeof(float);

inline float RowScale(const char* row) {
  float scale = 0;
  std::memcpy(&scale, row, kScaleBytes);
  return scale;
}

inline const int8_t* RowValues(const char* row) {
  return reinterpret_cast<const int8_t*>(row + kScaleBytes);
}

// The cosine of two rows of `row_bytes` each.
inline float RowCosine(const char* a, const char* b, size_t row_bytes) {
  static const DotKernel kDot = DotKernels().front();
  const int32_t dot = kDot(RowValues(a), RowValues(b), row_bytes - kScaleBytes);
  const float cosine = static_cast<float>(dot) * (RowScale(a) * RowScale(b));
  // Rounding must not leave a vector short of itself, or past it.
  constexpr float kAlmostOne = 1 - 4e-7F;
  if (cosine >= kAlmostOne) return 1;
  return cosine < -1 ? -1 : cosine;
}

}  // namespace reprise
