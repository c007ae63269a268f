#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/embed/model_folder.h"

namespace reprise {

// The parameters of a dense step (`weight` has a row for each output) or of a layer normalisation.
struct Affine {
  std::vector<float> weight;
  std::vector<float> bias;
};

struct LayerWeights {
  Affine query_key_value;  // The three projections, stacked so that they are one product.
  Affine attention_output;
  Affine attention_norm;
  Affine expand;
  Affine contract;
  Affine output_norm;
};

struct BertWeights {
  std::vector<float> tokens;     // A row for each token.
  std::vector<float> positions;  // A row for each position, with the first token type's added.
  Affine input_norm;
  std::vector<LayerWeights> layers;
  std::string digest;  // Of all the values.
};

absl::StatusOr<BertWeights> ReadBertWeights(const std::string& path, const BertConfig& config);

}  // namespace reprise
