#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "core/embed/embedder.h"

namespace reprise {

// A text as a model read it. The first and last tokens are the model's own marks.
struct EmbeddedTokens {
  std::vector<int32_t> ids;
  std::vector<uint32_t> word_ends;  // For each token, the byte of the text at which its word ends.
  std::vector<float> states;        // A row for each token: what it means in this text.
  std::vector<float> vector;        // The rows pooled, as Embed gives them.
  bool faithful = false;            // As CanRepresent says.
};

// An embedder that runs in this process, and so can show what pooling throws away.
class TokenEmbedder : public Embedder {
 public:
  virtual absl::StatusOr<EmbeddedTokens> EmbedTokens(absl::string_view text,
                                                     Urgency urgency) const = 0;

  // A row for each token: what it means out of context. The ids must be the model's own.
  virtual std::vector<float> WordVectors(std::span<const int32_t> ids) const = 0;
};

}  // namespace reprise
