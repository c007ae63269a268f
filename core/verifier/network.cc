#include "core/verifier/network.h"

#include <algorithm>
#include <cmath>
#include <string>
#include <tuple>

#include "core/base/status.h"
#include "core/embed/safetensors.h"

namespace reprise {
namespace {

// The widths of the trainer's model.py.
constexpr size_t kState = 128;
constexpr size_t kView = 64;
constexpr size_t kBeside = 16;
constexpr size_t kHidden = 128;
// A row of TokenRows::learned has a view in context, one as a word, and the words on either side.
constexpr size_t kLearned = (2 * kView) + (2 * kBeside);
constexpr size_t kDescribed = (4 * kView) + (2 * kBeside) + Alignment::kMeasures;

void Rectify(std::span<float> values) {
  for (float& value : values) value = std::max(value, 0.0F);
}

void RaiseTo(const Matrix& rows, std::span<float> greatest) {
  for (size_t i = 0; i < rows.rows(); ++i) {
    for (size_t k = 0; k < kHidden; ++k) greatest[k] = std::max(greatest[k], rows[i][k]);
  }
}

}  // namespace

Matrix Network::Layer::operator()(const Matrix& input) const {
  Matrix output = input * weight;
  for (size_t i = 0; i < output.rows(); ++i) {
    for (size_t k = 0; k < bias.size(); ++k) output[i][k] += bias[k];
  }
  return output;
}

absl::StatusOr<Network> Network::Load(absl::string_view weights, size_t width) {
  REPRISE_ASSIGN_OR_RETURN(Safetensors file, Safetensors::FromBytes("the verifier", weights));
  Network network;
  REPRISE_ASSIGN_OR_RETURN(const std::vector<float> basis, file.Read("basis", {width, kState}));
  network.basis_ = Matrix(basis, kState);
  using Shape = std::tuple<std::string, Layer*, size_t, size_t>;
  for (const auto& [name, layer, inputs, outputs] :
       {Shape("context", &network.context_, kState, kView),
        Shape("word", &network.word_, width, kView),
        Shape("describe", &network.describe_, kDescribed, kHidden),
        Shape("surround", &network.surround_, 3 * kHidden, kHidden),
        Shape("weigh", &network.weigh_, 2 * kHidden, kHidden),
        Shape("doubt", &network.doubt_, kHidden, 1)}) {
    REPRISE_ASSIGN_OR_RETURN(const auto values, file.Read(name + ".weight", {outputs, inputs}));
    layer->weight = Matrix(values, inputs).Transposed();
    if (!file.Has(name + ".bias")) continue;
    REPRISE_ASSIGN_OR_RETURN(layer->bias, file.Read(name + ".bias", {outputs}));
  }
  return network;
}

TokenRows Network::Prepare(std::vector<int32_t> ids, Matrix states, Matrix words) const {
  const size_t count = ids.size();
  const Matrix in_context = context_(states);
  Matrix sizes(count, 2);
  std::vector<float> mean(kState);
  for (size_t i = 0; i < count; ++i) {
    for (size_t k = 0; k < kState; ++k) mean[k] += states[i][k];
    sizes[i][0] = Normalise(states[i]) / 5;
    sizes[i][1] = Normalise(words[i]);
  }
  Normalise(mean);

  const Matrix as_word = word_(words);
  Matrix learned(count, kLearned);
  for (size_t i = 0; i < count; ++i) {
    const std::span<float> row = learned[i];
    std::ranges::copy(in_context[i], row.begin());
    std::ranges::copy(as_word[i], &row[kView]);
    if (i > 0) std::ranges::copy(as_word[i - 1].first(kBeside), &row[2 * kView]);
    if (i + 1 < count) std::ranges::copy(as_word[i + 1].first(kBeside), &row[kLearned - kBeside]);
  }
  return {std::move(ids),   std::move(states), std::move(words),
          std::move(sizes), std::move(mean),   std::move(learned)};
}

std::pair<std::vector<float>, std::vector<float>> Network::Doubts(const TokenRows& a,
                                                                  const TokenRows& b) const {
  const auto [forth, back] = Align(a, b);
  const Matrix of_a = Describe(a, b, forth);
  const Matrix of_b = Describe(b, a, back);
  return {Weigh(of_a, of_b), Weigh(of_b, of_a)};
}

Matrix Network::Describe(const TokenRows& one, const TokenRows& other,
                         const Alignment& alignment) const {
  const Matrix counterparts = alignment.shares * other.learned;
  Matrix input(one.ids.size() - 2, kDescribed);
  for (size_t i = 0; i < input.rows(); ++i) {
    const std::span<const float> own = one.learned[i + 1];
    const std::span<const float> theirs = counterparts[i + 1];
    const std::span<const float> measures = alignment.measures[i + 1];
    const std::span<float> row = input[i];
    for (size_t k = 0; k < kView; ++k) {
      row[k] = own[k] - theirs[k];
      row[kView + k] = std::abs(row[k]);
      // The words themselves are shown only where they differ, or it would learn the topics.
      row[(2 * kView) + k] = measures[0] * own[kView + k];
      row[(3 * kView) + k] = measures[0] * theirs[kView + k];
    }
    for (size_t k = 2 * kView; k < kLearned; ++k) row[(2 * kView) + k] = own[k] - theirs[k];
    std::ranges::copy(measures, &row[kDescribed - measures.size()]);
  }
  Matrix described = describe_(input);
  for (size_t i = 0; i < described.rows(); ++i) Rectify(described[i]);
  return described;
}

std::vector<float> Network::Weigh(const Matrix& described, const Matrix& others) const {
  const size_t count = described.rows();
  Matrix summary(1, 3 * kHidden);
  RaiseTo(described, summary[0]);
  RaiseTo(others, summary[0].subspan(2 * kHidden));
  const float weight = 0.5F / std::sqrt(static_cast<float>(count));
  Matrix input(count, 2 * kHidden);
  for (size_t i = 0; i < count; ++i) {
    for (size_t k = 0; k < kHidden; ++k) {
      const float value = input[i][k] = described[i][k];
      summary[0][kHidden + k] += weight * value;
      if (i > 0) input[i - 1][kHidden + k] += value;
      if (i + 1 < count) input[i + 1][kHidden + k] += value;
    }
  }
  const Matrix surroundings = surround_(summary);
  Matrix weighed = weigh_(input);
  for (size_t i = 0; i < count; ++i) {
    for (size_t k = 0; k < kHidden; ++k) weighed[i][k] += surroundings[0][k];
    Rectify(weighed[i]);
  }
  const Matrix doubts = doubt_(weighed).Transposed();
  return {doubts[0].begin(), doubts[0].end()};
}

}  // namespace reprise
