#pragma once

#include <cstddef>
#include <random>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/index/packed_vector.h"

namespace reprise {

// The lines of a file, of which there is at least one.
absl::StatusOr<std::vector<std::string>> ReadPrompts(const std::string& path);

// Real prompts, and as many vectors around them as a benchmark needs. Embedding that many texts
// would take minutes.
class Crowd {
 public:
  static absl::StatusOr<Crowd> Embed(const std::string& path);

  size_t size() const { return texts_.size(); }
  const std::string& text(size_t prompt) const { return texts_[prompt]; }
  PackedVector Vector(size_t prompt) const { return PackedVector(vectors_[prompt]); }

  // A new vector: this prompt's, with some of two others, as if the three had been said together.
  PackedVector Near(size_t prompt);

 private:
  std::vector<std::string> texts_;
  std::vector<std::vector<float>> vectors_;
  std::mt19937 random_{1};
};

}  // namespace reprise
