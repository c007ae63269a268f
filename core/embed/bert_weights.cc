#include "core/embed/bert_weights.h"

#include <array>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/digest.h"
#include "core/base/status.h"
#include "core/embed/safetensors.h"

namespace reprise {
namespace {

// What each family calls the parts of a layer.
struct LayerNames {
  const char* task_prefix;  // On every name, when the model was saved with a task's head.
  const char* layer;
  std::array<const char*, 3> query_key_value;
  const char* attention_output;
  const char* attention_norm;
  const char* expand;
  const char* contract;
  const char* output_norm;
};

constexpr LayerNames kBertNames = {
    "bert.",
    "encoder.layer.",
    {"attention.self.query", "attention.self.key", "attention.self.value"},
    "attention.output.dense",
    "attention.output.LayerNorm",
    "intermediate.dense",
    "output.dense",
    "output.LayerNorm"};
constexpr LayerNames kDistilBertNames = {"distilbert.",
                                         "transformer.layer.",
                                         {"attention.q_lin", "attention.k_lin", "attention.v_lin"},
                                         "attention.out_lin",
                                         "sa_layer_norm",
                                         "ffn.lin1",
                                         "ffn.lin2",
                                         "output_layer_norm"};
constexpr const char* kTokenTable = "embeddings.word_embeddings.weight";

class WeightReader {
 public:
  WeightReader(Safetensors file, const BertConfig& config)
      : file_(std::move(file)),
        config_(config),
        names_(config.family == Family::kBert ? kBertNames : kDistilBertNames) {
    if (file_.Has(absl::StrCat(names_.task_prefix, kTokenTable))) prefix_ = names_.task_prefix;
  }

  absl::StatusOr<BertWeights> ReadAll() {
    BertWeights weights;
    const size_t width = config_.width;
    REPRISE_RETURN_IF_ERROR(Append(kTokenTable, {config_.tokens, width}, weights.tokens));
    REPRISE_RETURN_IF_ERROR(Append("embeddings.position_embeddings.weight",
                                   {config_.positions, width}, weights.positions));
    if (config_.token_types > 0) {
      std::vector<float> types;
      REPRISE_RETURN_IF_ERROR(
          Append("embeddings.token_type_embeddings.weight", {config_.token_types, width}, types));
      for (size_t i = 0; i < weights.positions.size(); ++i)
        weights.positions[i] += types[i % width];
    }
    REPRISE_RETURN_IF_ERROR(Append("embeddings.LayerNorm", {width}, weights.input_norm));
    for (size_t i = 0; i < config_.layers; ++i) {
      REPRISE_RETURN_IF_ERROR(
          ReadLayer(absl::StrCat(names_.layer, i, "."), weights.layers.emplace_back()));
    }
    weights.digest = Sha256Hex(digests_);
    return weights;
  }

 private:
  absl::Status ReadLayer(const std::string& at, LayerWeights& layer) {
    const size_t width = config_.width;
    const size_t inner = config_.inner_width;
    for (const char* name : names_.query_key_value) {
      REPRISE_RETURN_IF_ERROR(Append(at + name, {width, width}, layer.query_key_value));
    }
    REPRISE_RETURN_IF_ERROR(
        Append(at + names_.attention_output, {width, width}, layer.attention_output));
    REPRISE_RETURN_IF_ERROR(Append(at + names_.attention_norm, {width}, layer.attention_norm));
    REPRISE_RETURN_IF_ERROR(Append(at + names_.expand, {inner, width}, layer.expand));
    REPRISE_RETURN_IF_ERROR(Append(at + names_.contract, {width, inner}, layer.contract));
    return Append(at + names_.output_norm, {width}, layer.output_norm);
  }

  absl::Status Append(const std::string& name, const std::vector<size_t>& shape, Affine& to) {
    REPRISE_RETURN_IF_ERROR(Append(name + ".weight", shape, to.weight));
    return Append(name + ".bias", {shape.front()}, to.bias);
  }

  absl::Status Append(const std::string& name, const std::vector<size_t>& shape,
                      std::vector<float>& to) {
    REPRISE_ASSIGN_OR_RETURN(std::vector<float> values, file_.Read(prefix_ + name, shape));
    digests_ +=
        Sha256Hex({reinterpret_cast<const char*>(values.data()), values.size() * sizeof(float)});
    if (to.empty()) {
      to = std::move(values);
    } else {
      to.insert(to.end(), values.begin(), values.end());
    }
    return absl::OkStatus();
  }

  Safetensors file_;
  const BertConfig& config_;
  const LayerNames& names_;
  std::string prefix_;
  std::string digests_;  // Of the tensors read so far.
};

}  // namespace

absl::StatusOr<BertWeights> ReadBertWeights(const std::string& path, const BertConfig& config) {
  REPRISE_ASSIGN_OR_RETURN(Safetensors file, Safetensors::Open(path));
  return WeightReader(std::move(file), config).ReadAll();
}

}  // namespace reprise
