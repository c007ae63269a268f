#pragma once

#include <cstddef>
#include <optional>
#include <span>
#include <string>

#include "absl/strings/string_view.h"

namespace reprise {

// A unit vector at one byte a dimension. Cosines between packed vectors are within about 0.001 of
// those between the originals.
class PackedVector {
 public:
  PackedVector() = default;
  explicit PackedVector(std::span<const float> values);

  // The stored form, which must stay readable in every release. Nullopt if it is malformed.
  static std::optional<PackedVector> FromBytes(absl::string_view bytes);
  absl::string_view bytes() const { return bytes_; }

  bool empty() const { return bytes_.empty(); }
  size_t dimensions() const;

  friend bool operator==(const PackedVector&, const PackedVector&) = default;

 private:
  std::string bytes_;
};

// 0 if either is empty or their lengths differ.
float Cosine(const PackedVector& a, const PackedVector& b);

}  // namespace reprise
