// The pair verifier: a small network that reads two prompts token by token, and says of each word
// how likely it is to call for another answer. docs/verifier.md explains it.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "core/base/telemetry.h"
#include "core/embed/token_embedder.h"
#include "core/verifier/network.h"
#include "core/verifier/token_cache.h"
#include "core/verifier/words.h"

namespace reprise {

struct WordDoubt {
  absl::string_view text;
  Stem stem = 0;
  float doubt = 0;  // The log-odds that this word calls for another answer.
};

struct Doubts {
  // The log-odds that the two prompts need different answers: their words' odds, added up.
  float Overall() const;
  float Greatest() const;

  std::vector<WordDoubt> asked;
  std::vector<WordDoubt> held;
};

// Thread-safe. It is also its model, as an embedder that keeps the tokens of the latest texts, so
// that a prompt which was just embedded is verified without being read again.
class Verifier final : public Embedder {
 public:
  struct Options {
    absl::string_view weights;       // Trained for the model, as shipped_weights.h has them.
    int64_t latest_bytes = 1 << 20;  // For the tokens of the latest texts.
    int64_t kept_bytes = 12 << 20;   // And of the candidates that were verified most lately.
  };

  // A prompt, ready for any number of comparisons. It points into its text.
  struct Text {
    const char* start = nullptr;
    std::vector<TextWord> words;
    std::shared_ptr<const PackedTokens> tokens;
    std::optional<TokenRows> rows;  // Unset if the model cannot read it.
  };

  // `model` and `telemetry` must outlive the verifier.
  static absl::StatusOr<std::unique_ptr<Verifier>> Create(const TokenEmbedder& model,
                                                          const Options& options,
                                                          Telemetry& telemetry = NoTelemetry());

  // These block to embed a text whose tokens are not at hand. The first is for a request's prompt,
  // and the second for one that the cache holds.
  Text ReadOnce(absl::string_view text) const;
  Text ReadAndKeep(absl::string_view text, Urgency urgency) const;

  // Where it cannot read one of the two, it doubts every word that they do not share.
  Doubts Compare(const Text& asked, const Text& held) const;

  absl::string_view model_id() const override { return model_.model_id(); }
  bool CanRepresent(absl::string_view text) const override { return model_.CanRepresent(text); }
  absl::StatusOr<std::vector<float>> Embed(absl::string_view text, Urgency urgency) const override;

 private:
  Verifier(const TokenEmbedder& model, Network network, const Options& options,
           Telemetry& telemetry);

  Text Read(absl::string_view text, Urgency urgency, TokenCache& cache) const;
  std::shared_ptr<const PackedTokens> Pack(EmbeddedTokens tokens) const;

  const TokenEmbedder& model_;
  const Network network_;
  Telemetry& telemetry_;
  mutable TokenCache latest_;
  mutable TokenCache kept_;
};

}  // namespace reprise
