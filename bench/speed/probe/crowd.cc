#include "bench/speed/probe/crowd.h"

#include "core/base/status.h"
#include "core/embed/bert_embedder.h"

namespace reprise::bench {

absl::StatusOr<Crowd> Crowd::Embed(const std::vector<std::string>& prompts) {
  Crowd crowd;
  REPRISE_ASSIGN_OR_RETURN(const auto embedder, OpenBertEmbedder());
  for (const std::string& text : prompts) {
    REPRISE_ASSIGN_OR_RETURN(crowd.vectors_.emplace_back(),
                             embedder->Embed(text, Urgency::kRequest));
  }
  return crowd;
}

PackedVector Crowd::Near(size_t prompt) {
  std::uniform_real_distribution<float> share(0.1F, 0.5F);
  std::vector<float> blend = vectors_[prompt];
  for (int others = 0; others < 2; ++others) {
    const std::vector<float>& other = vectors_[random_() % size()];
    const float weight = share(random_);
    for (size_t i = 0; i < blend.size(); ++i) blend[i] += weight * other[i];
  }
  return PackedVector(blend);
}

}  // namespace reprise::bench
