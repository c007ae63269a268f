#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "core/base/clock.h"
#include "core/base/telemetry.h"
#include "core/embed/token_embedder.h"
#include "core/verifier/verifier.h"
#include "server/embed/embedder_setup.h"

namespace reprise::server {

// The embedder that the settings name, and the verifier that goes with it. An embedder that has no
// verifier of its own gets the default model's, and that model runs beside it.
class Models {
 public:
  // `verifier` gives the sizes of the verifier's caches. `clock` and `telemetry` must outlive it.
  static absl::StatusOr<std::unique_ptr<Models>> Open(const EmbedderOptions& options,
                                                      Verifier::Options verifier = {},
                                                      const Clock& clock = SystemClock(),
                                                      Telemetry& telemetry = NoTelemetry());

  const Embedder& embedder() const { return *embedder_; }
  // The same vectors, by a way that spares the verifier from reading the prompt again.
  const Embedder& prompt_embedder() const { return verifiers_model_ ? *embedder_ : *verifier_; }
  const Verifier& verifier() const { return *verifier_; }

 private:
  std::unique_ptr<Embedder> embedder_;
  std::unique_ptr<TokenEmbedder> verifiers_model_;  // Null if that is the embedder.
  std::unique_ptr<Verifier> verifier_;
};

}  // namespace reprise::server
