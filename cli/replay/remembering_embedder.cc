#include "cli/replay/remembering_embedder.h"

#include <limits>
#include <utility>

#include "core/base/status.h"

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

absl::StatusOr<std::unique_ptr<RememberingModels>> RememberingModels::Open(
    const server::EmbedderOptions& options) {
  REPRISE_ASSIGN_OR_RETURN(
      auto models,
      server::Models::Open(options, {.latest_bytes = std::numeric_limits<int64_t>::max()}));
  return std::make_unique<RememberingModels>(std::move(models));
}

RememberingModels::RememberingModels(std::unique_ptr<server::Models> models)
    : models_(std::move(models)),
      for_prompts_(models_->prompt_embedder()),
      for_answers_(models_->embedder()) {}

}  // namespace reprise::cli
