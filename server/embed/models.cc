#include "server/embed/models.h"

#include "core/base/status.h"
#include "core/embed/bert_embedder.h"
#include "core/embed/known_models.h"
#include "core/verifier/shipped_weights.h"

namespace reprise::server {

absl::StatusOr<std::unique_ptr<Models>> Models::Open(const EmbedderOptions& options,
                                                     Verifier::Options verifier, const Clock& clock,
                                                     Telemetry& telemetry) {
  auto models = std::make_unique<Models>();
  REPRISE_ASSIGN_OR_RETURN(models->embedder_, OpenEmbedder(options, clock));
  const bool multilingual = IsMultilingualModel(models->embedder_->model_id());
  if (options.source != "default" && !multilingual) {
    REPRISE_ASSIGN_OR_RETURN(models->verifiers_model_, OpenBertEmbedder());
    if (models->verifiers_model_->model_id() == models->embedder_->model_id()) {
      models->verifiers_model_ = nullptr;
    }
  }
  const TokenEmbedder& model = models->verifiers_model_
                                   ? *models->verifiers_model_
                                   : dynamic_cast<const TokenEmbedder&>(*models->embedder_);
  verifier.weights = multilingual ? MultilingualVerifierWeights() : EnglishVerifierWeights();
  REPRISE_ASSIGN_OR_RETURN(models->verifier_, Verifier::Create(model, verifier, telemetry));
  return models;
}

}  // namespace reprise::server
