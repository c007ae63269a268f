#include "core/embed/model_folder.h"

#include <filesystem>
#include <utility>
#include <vector>

#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/embed/model_json.h"

namespace reprise {
namespace {

namespace fs = std::filesystem;
using model_json::Exists;
using model_json::Get;
using model_json::Json;
using model_json::ReadJson;
using model_json::ReadJsonIfPresent;
using model_json::Refuse;

constexpr int64_t kLargestSize = int64_t{1} << 22;

absl::Status ReadSize(const Json& object, const char* key, size_t& size) {
  const Json value = object.value(key, Json());
  if (!value.is_number_integer() || value < 1 || value > kLargestSize) {
    return Refuse(absl::StrCat(key, " must be a whole number from 1 to ", kLargestSize));
  }
  size = value.get<size_t>();
  return absl::OkStatus();
}

absl::StatusOr<Activation> ParseActivation(const std::string& name) {
  if (name == "gelu") return Activation::kGelu;
  if (name == "gelu_new" || name == "gelu_pytorch_tanh") return Activation::kGeluTanh;
  if (name == "relu") return Activation::kRelu;
  return Refuse(absl::StrCat("the activation \"", name, "\" is not supported"));
}

absl::Status ParseConfig(const Json& json, BertConfig& config) {
  const auto type = Get<std::string>(json, "model_type", "bert");
  const bool bert = type == "bert";
  if (!bert && type != "distilbert") {
    return Refuse(absl::StrCat("model_type is \"", type,
                               "\"; only bert and distilbert run in-process, so serve this model "
                               "elsewhere and give its URL"));
  }
  if (Get<std::string>(json, "position_embedding_type", "absolute") != "absolute") {
    return Refuse("position_embedding_type must be \"absolute\"");
  }
  config.family = bert ? Family::kBert : Family::kDistilBert;
  for (const auto& [key, size] :
       {std::pair(bert ? "num_hidden_layers" : "n_layers", &config.layers),
        std::pair(bert ? "num_attention_heads" : "n_heads", &config.heads),
        std::pair(bert ? "hidden_size" : "dim", &config.width),
        std::pair(bert ? "intermediate_size" : "hidden_dim", &config.inner_width),
        std::pair("vocab_size", &config.tokens),
        std::pair("max_position_embeddings", &config.positions)}) {
    REPRISE_RETURN_IF_ERROR(ReadSize(json, key, *size));
  }
  if (bert) REPRISE_RETURN_IF_ERROR(ReadSize(json, "type_vocab_size", config.token_types));
  if (config.width % config.heads != 0) return Refuse("the heads do not divide the hidden size");
  constexpr float kUsualEpsilon = 1e-12F;
  config.epsilon = Get(json, "layer_norm_eps", kUsualEpsilon);
  REPRISE_ASSIGN_OR_RETURN(
      config.activation,
      ParseActivation(Get<std::string>(json, bert ? "hidden_act" : "activation", "gelu")));
  return absl::OkStatus();
}

absl::Status ParsePooling(const Json& json, Pooling& pooling) {
  std::vector<std::string> modes;
  for (const auto& [key, value] : json.items()) {
    if (key == "pooling_mode" && value.is_string()) modes.push_back(value.get<std::string>());
    if (absl::StartsWith(key, "pooling_mode_") && value == true) {
      modes.push_back(key.substr(absl::string_view("pooling_mode_").size()));
    }
  }
  if (modes.size() != 1) return Refuse("exactly one pooling mode must be set");
  // Dividing by the root of the length instead of the length gives the same unit vector.
  for (const auto& [prefix, mode] :
       {std::pair("mean", Pooling::kMean), std::pair("cls", Pooling::kFirst),
        std::pair("max", Pooling::kMax)}) {
    if (!absl::StartsWith(modes.front(), prefix)) continue;
    pooling = mode;
    return absl::OkStatus();
  }
  return Refuse(absl::StrCat("the pooling mode \"", modes.front(), "\" is not supported"));
}

// The subfolders of the two steps that have settings.
struct Modules {
  std::string transformer;
  std::string pooling = "1_Pooling";
  bool listed = false;
};

absl::Status ParseModules(const Json& json, Modules& modules) {
  for (const Json& module : json) {
    const auto type = module.at("type").get<std::string>();
    if (absl::EndsWith(type, ".Transformer")) {
      modules.transformer = module.at("path").get<std::string>();
    } else if (absl::EndsWith(type, ".Pooling")) {
      modules.pooling = module.at("path").get<std::string>();
      modules.listed = true;
    } else if (!absl::EndsWith(type, ".Normalize")) {
      return Refuse(absl::StrCat("the module ", type, " is not supported"));
    }
  }
  return absl::OkStatus();
}

}  // namespace

absl::StatusOr<ModelFolder> ReadModelFolder(const std::string& path) {
  const fs::path root = path;
  if (std::error_code ignored; !fs::is_directory(root, ignored)) {
    return absl::NotFoundError(absl::StrCat(path, ": there is no such model folder"));
  }
  Modules modules;
  REPRISE_RETURN_IF_ERROR(ReadJsonIfPresent(
      root / "modules.json", [&](const Json& json) { return ParseModules(json, modules); }));

  ModelFolder model;
  const fs::path folder = root / modules.transformer;
  REPRISE_RETURN_IF_ERROR(ReadJson(
      folder / "config.json", [&](const Json& json) { return ParseConfig(json, model.config); }));
  if (const fs::path file = root / modules.pooling / "config.json";
      modules.listed || Exists(file)) {
    REPRISE_RETURN_IF_ERROR(
        ReadJson(file, [&](const Json& json) { return ParsePooling(json, model.pooling); }));
  }
  REPRISE_ASSIGN_OR_RETURN(model.text,
                           ReadTokenizer(folder, model.config.tokens, model.config.positions));
  model.weights_path = folder / "model.safetensors";
  if (!Exists(model.weights_path) && Exists(folder / "pytorch_model.bin")) {
    return Refuse(absl::StrCat(path, ": convert pytorch_model.bin to model.safetensors"));
  }
  return model;
}

std::string DefaultModelFolder() {
  std::error_code error;
  const fs::path program = fs::read_symlink("/proc/self/exe", error);
  const fs::path installed =
      program.parent_path().parent_path() / "share/reprise/models/all-MiniLM-L6-v2";
  return !error && Exists(installed) ? installed.string() : REPRISE_BUILD_MODEL_DIR;
}

}  // namespace reprise
