#pragma once

#include <memory>

#include "core/embed/bert_embedder.h"
#include "core/embed/bert_weights.h"
#include "core/embed/model_folder.h"

namespace ov {
class Model;
}  // namespace ov

namespace reprise {

// BERT's encoder as an OpenVINO graph, for one text. It takes a row for each token (its embedding
// plus its position's) and a 1x1x1xN mask to add to the attention scores, 0 but for the padding at
// the end, and gives a row for each token. Throws what OpenVINO throws.
std::shared_ptr<ov::Model> BuildBertGraph(const BertConfig& config, const BertWeights& weights,
                                          Precision precision);

// Whether compiling `graph` again makes no new copy of its matrices.
bool SharesWeights(const ov::Model& graph);

}  // namespace reprise
