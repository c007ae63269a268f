#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "core/base/lru_map.h"
#include "core/base/mutex.h"
#include "core/embed/embedder.h"
#include "core/types/answer_trace.h"

namespace reprise {

// Makes the traces that the local judge reads. Thread-safe.
class AnswerTracer {
 public:
  // `embedder` must outlive it.
  explicit AnswerTracer(const Embedder& embedder);

  // Blocks, unless the same answer was traced lately.
  absl::StatusOr<AnswerTrace> Trace(absl::string_view prompt, absl::string_view answer);

 private:
  absl::StatusOr<PackedVector> VectorOf(absl::string_view text);

  const Embedder& embedder_;
  Mutex mutex_;
  LruMap<std::string, PackedVector> vectors_ ABSL_GUARDED_BY(mutex_);  // By the text's digest.
};

}  // namespace reprise
