#include "core/embed/bert_graph.h"

#include <algorithm>
#include <cstdint>
#include <openvino/core/model.hpp>
#include <openvino/op/add.hpp>
#include <openvino/op/constant.hpp>
#include <openvino/op/convert.hpp>
#include <openvino/op/gelu.hpp>
#include <openvino/op/matmul.hpp>
#include <openvino/op/multiply.hpp>
#include <openvino/op/mvn.hpp>
#include <openvino/op/op.hpp>
#include <openvino/op/parameter.hpp>
#include <openvino/op/relu.hpp>
#include <openvino/op/reshape.hpp>
#include <openvino/op/scaled_dot_product_attention.hpp>
#include <openvino/op/split.hpp>
#include <openvino/op/transpose.hpp>
#include <span>
#include <utility>
#include <vector>

#include "core/embed/byte_matrix.h"

namespace reprise {
namespace {

namespace op = ov::op;
using Value = ov::Output<ov::Node>;

template <typename Op, typename... Args>
Value Make(Args&&... args) {
  return std::make_shared<Op>(std::forward<Args>(args)...);
}

template <typename T>
Value Constant(const ov::Shape& shape, const std::vector<T>& values) {
  return Make<op::v0::Constant>(ov::element::from<T>(), shape,
                                static_cast<const void*>(values.data()));
}

Value Row(const std::vector<float>& values) { return Constant({values.size()}, values); }
Value Integers(const std::vector<int64_t>& values) { return Constant({values.size()}, values); }

// A dense step that OpenVINO hands to a ByteMatrix. Its copies share the matrix. The rows that the
// mask marks as padding cost nothing, and come out as zeros.
class ByteDense final : public op::Op {
 public:
  OPENVINO_OP("ByteDense", "reprise");

  ByteDense(const Value& input, const Value& mask, std::shared_ptr<const ByteMatrix> matrix)
      : Op({input, mask}), matrix_(std::move(matrix)) {
    constructor_validate_and_infer_types();
  }

  void validate_and_infer_types() override {
    const auto outputs = static_cast<int64_t>(matrix_->outputs());
    set_output_type(0, ov::element::f32, {get_input_partial_shape(0)[0], outputs});
  }

  std::shared_ptr<ov::Node> clone_with_new_inputs(const ov::OutputVector& inputs) const override {
    return std::make_shared<ByteDense>(inputs.at(0), inputs.at(1), matrix_);
  }

  bool has_evaluate() const override { return true; }

  bool evaluate(ov::TensorVector& outputs, const ov::TensorVector& inputs) const override {
    const std::span mask(inputs[1].data<const float>(), inputs[1].get_size());
    const size_t tokens = std::ranges::count(mask, 0.0F);
    const std::span out(outputs[0].data<float>(), outputs[0].get_size());
    matrix_->Apply({inputs[0].data<const float>(), tokens * matrix_->inputs()}, out);
    std::ranges::fill(out.subspan(tokens * matrix_->outputs()), 0.0F);
    return true;
  }

 private:
  const std::shared_ptr<const ByteMatrix> matrix_;
};

// OpenVINO recognises this pattern, keeps the bytes, and multiplies them by activations that it
// rounds to bytes as it goes.
Value Decompressed(const RoundedMatrix& matrix) {
  const Value bytes = Constant({matrix.outputs(), matrix.inputs()}, matrix.bytes);
  return Make<op::v1::Multiply>(Make<op::v0::Convert>(bytes, ov::element::f32),
                                Constant({matrix.outputs(), 1}, matrix.units));
}

Value Product(const Value& input, const Value& matrix, const std::vector<float>& bias) {
  return Make<op::v1::Add>(
      Make<op::v0::MatMul>(input, matrix, /*transpose_a=*/false, /*transpose_b=*/true), Row(bias));
}

class GraphBuilder {
 public:
  GraphBuilder(const BertConfig& config, Precision precision, Value mask)
      : config_(config), precision_(precision), mask_(std::move(mask)) {}

  Value Layer(const Value& input, const LayerWeights& weights) const {
    const Value attended =
        Dense(Attention(Dense(input, weights.query_key_value)), weights.attention_output);
    const Value middle = Normalise(Make<op::v1::Add>(attended, input), weights.attention_norm);
    const Value fed = Dense(Activate(Dense(middle, weights.expand)), weights.contract);
    return Normalise(Make<op::v1::Add>(fed, middle), weights.output_norm);
  }

  Value Normalise(const Value& input, const Affine& weights) const {
    const Value standard = Make<op::v6::MVN>(input, Integers({-1}), /*normalize_variance=*/true,
                                             config_.epsilon, op::MVNEpsMode::INSIDE_SQRT);
    return Make<op::v1::Add>(Make<op::v1::Multiply>(standard, Row(weights.weight)),
                             Row(weights.bias));
  }

 private:
  Value Dense(const Value& input, const Affine& weights) const {
    const size_t outputs = weights.bias.size();
    if (precision_ == Precision::kFloat32) {
      const ov::Shape shape = {outputs, weights.weight.size() / outputs};
      return Product(input, Constant(shape, weights.weight), weights.bias);
    }
    const RoundedMatrix matrix(weights.weight, outputs);
    if (!ByteMatrix::Suits(matrix)) return Product(input, Decompressed(matrix), weights.bias);
    return Make<ByteDense>(input, mask_, std::make_shared<const ByteMatrix>(matrix, weights.bias));
  }

  Value Attention(const Value& query_key_value) const {
    const auto heads = static_cast<int64_t>(config_.heads);
    const auto width = static_cast<int64_t>(config_.width);
    const auto swap_tokens_and_heads = [](const Value& value) {
      return Make<op::v1::Transpose>(value, Integers({0, 2, 1, 3}));
    };
    const Value by_head =
        swap_tokens_and_heads(Reshape(query_key_value, {1, -1, 3 * heads, width / heads}));
    const auto parts = std::make_shared<op::v1::Split>(by_head, Constant<int64_t>({}, {1}), 3);
    const Value mixed = Make<op::v13::ScaledDotProductAttention>(
        parts->output(0), parts->output(1), parts->output(2), mask_, /*causal=*/false);
    return Reshape(swap_tokens_and_heads(mixed), {-1, width});
  }

  Value Activate(const Value& input) const {
    if (config_.activation == Activation::kRelu) return Make<op::v0::Relu>(input);
    return Make<op::v7::Gelu>(input, config_.activation == Activation::kGelu
                                         ? op::GeluApproximationMode::ERF
                                         : op::GeluApproximationMode::TANH);
  }

  static Value Reshape(const Value& input, const std::vector<int64_t>& shape) {
    return Make<op::v1::Reshape>(input, Integers(shape), /*special_zero=*/false);
  }

  const BertConfig& config_;
  const Precision precision_;
  const Value mask_;
};

}  // namespace

std::shared_ptr<ov::Model> BuildBertGraph(const BertConfig& config, const BertWeights& weights,
                                          Precision precision) {
  const auto mask =
      std::make_shared<op::v0::Parameter>(ov::element::f32, ov::PartialShape{1, 1, 1, -1});
  const GraphBuilder builder(config, precision, mask);
  const auto input = std::make_shared<op::v0::Parameter>(
      ov::element::f32, ov::PartialShape{-1, static_cast<int64_t>(config.width)});
  Value state = builder.Normalise(input, weights.input_norm);
  for (const LayerWeights& layer : weights.layers) state = builder.Layer(state, layer);
  return std::make_shared<ov::Model>(ov::OutputVector{state}, ov::ParameterVector{input, mask});
}

bool SharesWeights(const ov::Model& graph) {
  return std::ranges::none_of(graph.get_ops(),
                              [](const auto& node) { return ov::is_type<op::v0::MatMul>(node); });
}

}  // namespace reprise
