#pragma once

#include <cstddef>
#include <random>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/index/packed_vector.h"

namespace reprise::bench {

// Real prompts, and as many vectors around them as a benchmark needs. Embedding that many texts
// would take minutes.
class Crowd {
 public:
  static absl::StatusOr<Crowd> Embed(const std::vector<std::string>& prompts);

  size_t size() const { return vectors_.size(); }
  PackedVector Vector(size_t prompt) const { return PackedVector(vectors_[prompt]); }

  // A new vector: this prompt's, with some of two others, as if the three had been said together.
  PackedVector Near(size_t prompt);

 private:
  std::vector<std::vector<float>> vectors_;
  std::mt19937 random_{1};
};

}  // namespace reprise::bench
