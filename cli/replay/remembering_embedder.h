#pragma once

#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/base/mutex.h"
#include "core/embed/embedder.h"

namespace reprise::cli {

// Embeds each text once, however many runs ask for it. It holds every vector, so its memory grows
// with the replay's files. `embedder` must outlive it.
class RememberingEmbedder final : public Embedder {
 public:
  explicit RememberingEmbedder(const Embedder& embedder) : embedder_(embedder) {}

  absl::string_view model_id() const override { return embedder_.model_id(); }
  bool CanRepresent(absl::string_view text) const override { return embedder_.CanRepresent(text); }
  absl::StatusOr<std::vector<float>> Embed(absl::string_view text, Urgency urgency) const override;

 private:
  const Embedder& embedder_;
  mutable Mutex mutex_;
  mutable absl::flat_hash_map<std::string, std::vector<float>> vectors_ ABSL_GUARDED_BY(mutex_);
};

}  // namespace reprise::cli
