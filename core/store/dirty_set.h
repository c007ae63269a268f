#pragma once

#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_set.h"
#include "core/base/digest.h"
#include "core/base/mutex.h"

namespace reprise {

// The keys whose records are yet to be copied somewhere. It is bounded, yet loses nothing: past its
// limit, it remembers only that everything must be looked at. Thread-safe.
class DirtySet {
 public:
  struct Changes {
    std::vector<Digest> keys;  // In the order that they first changed.
    bool everything = false;
  };

  explicit DirtySet(size_t limit) : limit_(limit) {}

  void Add(std::span<const Digest> keys) {
    const MutexLock lock(mutex_);
    for (const Digest& key : keys) {
      if (members_.contains(key)) continue;
      if (members_.size() == limit_) {
        changes_.everything = true;
      } else {
        members_.insert(key);
        changes_.keys.push_back(key);
      }
    }
  }
  void Add(const Digest& key) { Add({&key, 1}); }

  void AddEverything() {
    const MutexLock lock(mutex_);
    changes_.everything = true;
  }

  Changes Take() {
    const MutexLock lock(mutex_);
    members_.clear();
    return std::exchange(changes_, {});
  }

 private:
  const size_t limit_;
  Mutex mutex_;
  absl::flat_hash_set<Digest> members_ ABSL_GUARDED_BY(mutex_);
  Changes changes_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace reprise
