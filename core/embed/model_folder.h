// What a sentence-transformers folder says about its model.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

#include "absl/status/statusor.h"
#include "core/embed/tokenizer_files.h"

namespace reprise {

enum class Family : uint8_t { kBert, kDistilBert };
enum class Activation : uint8_t { kGelu, kGeluTanh, kRelu };
// How the vectors of the tokens become one.
enum class Pooling : uint8_t { kMean, kFirst, kMax };

struct BertConfig {
  Family family = Family::kBert;
  size_t layers = 0;
  size_t heads = 0;
  size_t width = 0;        // Of a token's vector.
  size_t inner_width = 0;  // Of the feed-forward step.
  size_t tokens = 0;       // The rows of the three embedding tables.
  size_t positions = 0;
  size_t token_types = 0;
  Activation activation = Activation::kGelu;
  float epsilon = 0;  // Of layer normalisation.
};

struct ModelFolder {
  BertConfig config;
  LoadedTokenizer text;
  Pooling pooling = Pooling::kMean;
  std::string weights_path;
};

// Refuses a model that it could not run as its authors meant, naming the file and the reason.
absl::StatusOr<ModelFolder> ReadModelFolder(const std::string& path);

// Where the default model is: beside an installed program, or else where the build put it.
std::string DefaultModelFolder();

}  // namespace reprise
