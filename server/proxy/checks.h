#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/base/digest.h"
#include "core/base/mutex.h"
#include "core/base/telemetry.h"
#include "core/base/work_queue.h"
#include "core/engine/checker.h"
#include "core/types/types.h"

namespace reprise::server {

// Runs checks before serving. Each has a thread to itself, so it neither waits its turn nor holds
// up a lookup, and identical requests share one. Thread-safe.
class Checks {
 public:
  using Done = std::function<void(std::optional<bool> agrees)>;

  // Both must outlive this object.
  Checks(Checker& checker, Telemetry& telemetry);

  // Calls `done` once, from any thread. If too many checks are running, it gets no verdict.
  void Start(const Query& query, std::shared_ptr<const Entry> entry, Done done);

 private:
  using Question = std::pair<Digest, EntryId>;

  void Finish(const Question& question, std::optional<bool> agrees);

  Checker& checker_;
  Telemetry& telemetry_;
  Mutex mutex_;
  absl::flat_hash_map<Question, std::vector<Done>> running_ ABSL_GUARDED_BY(mutex_);
  WorkQueue threads_;  // Last, so that its tasks end before the rest is destroyed.
};

}  // namespace reprise::server
