#pragma once

#include <array>
#include <cstdint>

namespace reprise {

// The paper's ways to measure the mismatch between two prompts.
struct Distance {
  enum class Kind : uint8_t { kEuclidean, kCosine, kThreshold, kExact };
  static constexpr std::array kKindNames = {"euclidean", "cosine", "threshold", "exact"};

  Kind kind = Kind::kEuclidean;
  double min_similarity = 0.9;  // kThreshold gives 0 at or above this cosine, and 1 below it.

  // Between two different prompts whose unit vectors have this cosine.
  double At(double similarity) const;
};

}  // namespace reprise
