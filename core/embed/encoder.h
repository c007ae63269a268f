#pragma once

#include <memory>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "core/embed/bert_embedder.h"
#include "core/embed/bert_weights.h"
#include "core/embed/embedder.h"
#include "core/embed/model_folder.h"

namespace reprise {

// Runs BERT's layers on OpenVINO, for as many texts at once as there are processors. Thread-safe.
class Encoder {
 public:
  static absl::StatusOr<std::unique_ptr<Encoder>> Create(const BertConfig& config,
                                                         const BertWeights& weights,
                                                         Precision precision);
  virtual ~Encoder() = default;

  // Replaces each token's row of `rows`, its embedding, with its final state.
  virtual absl::Status Encode(std::span<float> rows, Urgency urgency) = 0;
};

}  // namespace reprise
