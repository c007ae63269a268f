#pragma once

#include <memory>

#include "core/embed/bert_embedder.h"
#include "core/embed/bert_weights.h"
#include "core/embed/model_folder.h"

namespace ov {
class Model;
}  // namespace ov

namespace reprise {

// BERT's encoder as an OpenVINO graph. It takes a row for each token of one text (the token's
// embedding plus its position's) and gives a row for each. Throws what OpenVINO throws.
std::shared_ptr<ov::Model> BuildBertGraph(const BertConfig& config, const BertWeights& weights,
                                          Precision precision);

}  // namespace reprise
