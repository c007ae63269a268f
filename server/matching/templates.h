// Finds the fixed text that an application puts around its callers' words, such as a classifier's
// instruction, so that only the slot between is matched by meaning.
//
// A message can be cut wherever a line, a sentence or a label ends. For each cut, a table counts
// the tenant's different messages that were the same up to there, or from there on. It holds hashes
// and no text. A collision can only misplace a cut: the text outside the slot goes into the scope.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <vector>

#include "absl/strings/string_view.h"
#include "core/base/digest.h"
#include "core/base/mutex.h"

namespace reprise::server {

// Thread-safe, and of a fixed size.
class Templates {
 public:
  Templates();

  // Counts `message` towards its tenant's templates, unless it was counted lately.
  void Observe(const Digest& tenant, absl::string_view message);

  // The part of `message` that its template leaves open: all of it, if it has none.
  absl::string_view SlotOf(const Digest& tenant, absl::string_view message) const;

 private:
  struct Cell {
    uint32_t tag = 0;
    uint32_t count = 0;
  };
  using Bucket = std::array<Cell, 4>;

  uint32_t CountOf(uint64_t hash) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  // Returns the new count. A new hash displaces the rarest in its bucket.
  uint32_t Increment(uint64_t hash) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  mutable Mutex mutex_;
  std::vector<Bucket> buckets_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace reprise::server
