#pragma once

#include <memory>
#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/base/mutex.h"
#include "core/embed/embedder.h"
#include "server/embed/models.h"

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

// The models of a replay. The verifier too keeps all that it has read.
class RememberingModels {
 public:
  static absl::StatusOr<std::unique_ptr<RememberingModels>> Open(
      const server::EmbedderOptions& options);
  explicit RememberingModels(std::unique_ptr<server::Models> models);

  const Embedder& for_prompts() const { return for_prompts_; }
  const Embedder& for_answers() const { return for_answers_; }
  const Verifier& verifier() const { return models_->verifier(); }

 private:
  const std::unique_ptr<server::Models> models_;
  const RememberingEmbedder for_prompts_;
  const RememberingEmbedder for_answers_;
};

}  // namespace reprise::cli
