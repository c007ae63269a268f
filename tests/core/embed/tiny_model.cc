#include "tests/core/embed/tiny_model.h"

#include <gtest/gtest.h>

#include <bit>
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <nlohmann/json.hpp>
#include <numbers>
#include <numeric>
#include <random>

#include "absl/strings/str_replace.h"

namespace reprise {
namespace {

constexpr size_t kWidth = 8;
constexpr size_t kHeadWidth = 4;
constexpr size_t kInnerWidth = 12;
constexpr size_t kTokens = 9;
constexpr int kLayers = 2;

std::string LayerName(int layer) { return "encoder.layer." + std::to_string(layer) + "."; }

template <typename T>
std::string BytesOf(T value) {
  return {reinterpret_cast<const char*>(&value), sizeof(value)};
}

std::string Encode(double value, const std::string& type) {
  const auto bits = std::bit_cast<uint32_t>(static_cast<float>(value));
  if (type == "BF16") return BytesOf(static_cast<uint16_t>(bits >> 16));
  if (type != "F16") return BytesOf(bits);
  const uint32_t size = value == 0 ? 0 : ((bits & 0x7fffffff) >> 13) - (112 << 10);
  return BytesOf(static_cast<uint16_t>(((bits >> 16) & 0x8000) | size));
}

}  // namespace

TinyModel::TinyModel() {
  std::string folder = testing::TempDir() + "tiny-model-XXXXXX";
  folder_ = mkdtemp(folder.data());
  std::mt19937 random(1);
  const auto add = [&](const std::string& name, const std::vector<size_t>& shape) {
    Vector values(shape.size() == 1 ? shape[0] : shape[0] * shape[1]);
    for (double& value : values) value = (static_cast<double>(random() % 129) - 64) / 64;
    tensors[name] = {shape, values};
  };
  const auto add_affine = [&](const std::string& name, const std::vector<size_t>& shape) {
    add(name + ".weight", shape);
    add(name + ".bias", {shape[0]});
  };
  add("embeddings.word_embeddings.weight", {kTokens, kWidth});
  add("embeddings.position_embeddings.weight", {kPositions, kWidth});
  add("embeddings.token_type_embeddings.weight", {2, kWidth});
  add_affine("embeddings.LayerNorm", {kWidth});
  for (int layer = 0; layer < kLayers; ++layer) {
    for (const char* name : {"self.query", "self.key", "self.value", "output.dense"}) {
      add_affine(LayerName(layer) + "attention." + name, {kWidth, kWidth});
    }
    add_affine(LayerName(layer) + "attention.output.LayerNorm", {kWidth});
    add_affine(LayerName(layer) + "intermediate.dense", {kInnerWidth, kWidth});
    add_affine(LayerName(layer) + "output.dense", {kWidth, kInnerWidth});
    add_affine(LayerName(layer) + "output.LayerNorm", {kWidth});
  }
  Write("vocab.txt", "[UNK]\n[CLS]\n[SEP]\ncat\nCat\n##s\nsat\ncafé\ncafe\n");
  WriteConfig();
  WriteWeights();
}

TinyModel::~TinyModel() { std::filesystem::remove_all(folder_); }

void TinyModel::Write(const std::string& file, const std::string& text) const {
  std::filesystem::create_directories((folder_ / file).parent_path());
  std::ofstream(folder_ / file, std::ios::binary) << text;
}

void TinyModel::Delete(const std::string& file) const { std::filesystem::remove(folder_ / file); }

void TinyModel::WriteConfig(const std::string& patch) const {
  nlohmann::json config = {{"model_type", "bert"},
                           {"num_hidden_layers", kLayers},
                           {"num_attention_heads", kWidth / kHeadWidth},
                           {"hidden_size", kWidth},
                           {"intermediate_size", kInnerWidth},
                           {"vocab_size", kTokens},
                           {"max_position_embeddings", kPositions},
                           {"type_vocab_size", 2}};
  config.merge_patch(nlohmann::json::parse(patch));
  Write("config.json", config.dump());
}

void TinyModel::WriteWeights(const std::string& type,
                             const std::map<std::string, std::string>& renames) const {
  nlohmann::json header = {{"__metadata__", {{"format", "pt"}}}};
  std::string data;
  for (const auto& [name, tensor] : tensors) {
    const size_t begin = data.size();
    for (const double value : tensor.values) data += Encode(value, type);
    header[absl::StrReplaceAll(name, renames)] = {
        {"dtype", type}, {"shape", tensor.shape}, {"data_offsets", {begin, data.size()}}};
  }
  Write("model.safetensors", BytesOf(uint64_t{header.dump().size()}) + header.dump() + data);
}

std::vector<TinyModel::Vector> TinyModel::Run(const std::vector<int>& ids) const {
  const auto row = [this](const std::string& table, size_t index) {
    const double* start =
        &tensors.at("embeddings." + table + "_embeddings.weight").values[index * kWidth];
    return Vector(start, start + kWidth);
  };
  std::vector<Vector> states;
  for (const int id : ids) {
    Vector token = row("word", id);
    std::ranges::transform(token, row("token_type", 0), token.begin(), std::plus());
    states.push_back(Normalise("embeddings.LayerNorm", token, row("position", states.size())));
  }
  for (int layer = 0; layer < kLayers; ++layer) {
    const std::string at = LayerName(layer);
    const std::vector<Vector> before = states;
    for (Vector& state : states) {
      const Vector attended = Attend(at + "attention.self.", state, before);
      state = Normalise(at + "attention.output.LayerNorm",
                        Dense(at + "attention.output.dense", attended), state);
      Vector inner = Dense(at + "intermediate.dense", state);
      for (double& value : inner) value *= (1 + std::erf(value / std::numbers::sqrt2)) / 2;
      state = Normalise(at + "output.LayerNorm", Dense(at + "output.dense", inner), state);
    }
  }
  return states;
}

TinyModel::Vector TinyModel::Dense(const std::string& name, const Vector& input) const {
  Vector output = tensors.at(name + ".bias").values;
  const Vector& weights = tensors.at(name + ".weight").values;
  for (size_t i = 0; i < weights.size(); ++i) {
    output[i / input.size()] += weights[i] * input[i % input.size()];
  }
  return output;
}

TinyModel::Vector TinyModel::Normalise(const std::string& name, Vector input,
                                       const Vector& residual) const {
  std::ranges::transform(input, residual, input.begin(), std::plus());
  const double mean = std::reduce(input.begin(), input.end()) / kWidth;
  double variance = 0;
  for (const double value : input) variance += (value - mean) * (value - mean) / kWidth;
  for (size_t i = 0; i < kWidth; ++i) {
    input[i] = (input[i] - mean) / std::sqrt(variance) * tensors.at(name + ".weight").values[i] +
               tensors.at(name + ".bias").values[i];
  }
  return input;
}

TinyModel::Vector TinyModel::Attend(const std::string& name, const Vector& token,
                                    const std::vector<Vector>& all) const {
  const Vector query = Dense(name + "query", token);
  Vector mixed(kWidth);
  Vector totals(kWidth);
  for (const Vector& other : all) {
    const Vector key = Dense(name + "key", other);
    const Vector value = Dense(name + "value", other);
    for (size_t i = 0; i < kWidth; ++i) {
      const size_t head = i / kHeadWidth * kHeadWidth;
      const double score =
          std::inner_product(&query[head], &query[head] + kHeadWidth, &key[head], 0.0);
      const double weight = std::exp(score / std::sqrt(kHeadWidth));
      mixed[i] += weight * value[i];
      totals[i] += weight;
    }
  }
  std::ranges::transform(mixed, totals, mixed.begin(), std::divides());
  return mixed;
}

}  // namespace reprise
