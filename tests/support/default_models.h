#pragma once

#include <memory>

#include "core/embed/bert_embedder.h"
#include "core/verifier/shipped_weights.h"
#include "core/verifier/verifier.h"
#include "tests/support/status_matchers.h"

namespace reprise {

// The default model and its verifier, each loaded once for all the tests of a program.
inline const TokenEmbedder& DefaultModel() {
  static const std::unique_ptr<TokenEmbedder> kModel = Must(OpenBertEmbedder());
  return *kModel;
}

inline const Verifier& DefaultVerifier() {
  static const std::unique_ptr<Verifier> kVerifier =
      Must(Verifier::Create(DefaultModel(), {.weights = EnglishVerifierWeights()}));
  return *kVerifier;
}

}  // namespace reprise
