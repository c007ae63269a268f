#include "core/index/packed_vector.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <cstring>

#include "core/index/dot_product.h"
#include "core/index/packed_row.h"

namespace reprise {
namespace {

constexpr int kLargestValue = 127;
constexpr size_t kMaxDimensions = size_t{1} << 16;  // Keeps a dot product within 32 bits.

// Infinite for a row of zeros.
float UnitScale(absl::string_view row) {
  const int8_t* values = RowValues(row.data());
  const double squares = DotKernels().front()(values, values, row.size() - kScaleBytes);
  return static_cast<float>(1 / std::sqrt(squares));
}

}  // namespace

// Values with no direction (all zero, or not finite) leave the vector empty.
PackedVector::PackedVector(std::span<const float> values) {
  double largest = 0;
  for (const float value : values) {
    if (!std::isfinite(value)) return;
    largest = std::max<double>(largest, std::abs(value));
  }
  if (largest == 0 || values.size() > kMaxDimensions) return;

  bytes_.resize(kScaleBytes + values.size());
  const double stretch = kLargestValue / largest;
  for (size_t i = 0; i < values.size(); ++i) {
    bytes_[kScaleBytes + i] = static_cast<char>(std::lround(values[i] * stretch));
  }
  const float scale = UnitScale(bytes_);
  std::memcpy(bytes_.data(), &scale, kScaleBytes);
}

std::optional<PackedVector> PackedVector::FromBytes(absl::string_view bytes) {
  PackedVector vector;
  if (bytes.empty()) return vector;
  if (bytes.size() <= kScaleBytes || bytes.size() > kScaleBytes + kMaxDimensions) {
    return std::nullopt;
  }
  constexpr char kOutOfRange = static_cast<char>(-kLargestValue - 1);
  if (bytes.find(kOutOfRange, kScaleBytes) != absl::string_view::npos) return std::nullopt;
  const float scale = UnitScale(bytes);
  if (!std::isfinite(scale) || RowScale(bytes.data()) != scale) return std::nullopt;
  vector.bytes_ = std::string(bytes);
  return vector;
}

size_t PackedVector::dimensions() const { return empty() ? 0 : bytes_.size() - kScaleBytes; }

float Cosine(const PackedVector& a, const PackedVector& b) {
  if (a.empty() || a.bytes().size() != b.bytes().size()) return 0;
  return RowCosine(a.bytes().data(), b.bytes().data(), a.bytes().size());
}

}  // namespace reprise
