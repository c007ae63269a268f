#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <vector>

#include "absl/status/status.h"
#include "core/index/packed_vector.h"

namespace reprise {

// Nearest-neighbour search over the prompts of one scope. A small index is scanned, and costs
// little more than its vectors; a large one keeps an hnswlib graph. Thread-safe, and the same calls
// in the same order give the same results.
class VectorIndex {
 public:
  struct Match {
    uint64_t id;
    float similarity;  // Cosine.
  };

  VectorIndex();
  ~VectorIndex();

  // `id` must not be present. Equal vectors under several ids are fine. On failure nothing changes.
  absl::Status Add(uint64_t id, const PackedVector& vector);

  // Quick: it never rebuilds the graph. An unknown id is ignored.
  void Remove(uint64_t id);

  // At most `count` matches, the most similar first.
  std::vector<Match> Search(const PackedVector& vector, size_t count) const;

  size_t size() const;
  // Heap memory held. Takes no lock.
  size_t bytes() const;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace reprise
