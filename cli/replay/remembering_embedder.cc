#include "cli/replay/remembering_embedder.h"

namespace reprise::cli {

absl::StatusOr<std::vector<float>> RememberingEmbedder::Embed(absl::string_view text,
                                                              Urgency /*urgency*/) const {
  {
    const MutexLock lock(mutex_);
    if (const auto found = vectors_.find(text); found != vectors_.end()) return found->second;
  }
  // Nothing in a replay is more urgent than anything else.
  absl::StatusOr<std::vector<float>> vector = embedder_.Embed(text, Urgency::kRequest);
  const MutexLock lock(mutex_);
  if (vector.ok()) vectors_.try_emplace(text, *vector);
  return vector;
}

}  // namespace reprise::cli
