#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "core/embed/token_embedder.h"

namespace reprise {

// The arithmetic of the model's matrix products.
enum class Precision : uint8_t { kInt8, kFloat32 };
inline constexpr std::array kPrecisionNames = {"int8", "fp32"};

struct BertOptions {
  // A sentence-transformers folder with a BERT model. Empty means the default, all-MiniLM-L6-v2.
  std::string folder;
  Precision precision = Precision::kInt8;
};

// Runs the model in this process. A text's vector never depends on
// what else is being embedded. An error names the file at fault.
absl::StatusOr<std::unique_ptr<TokenEmbedder>> OpenBertEmbedder(const BertOptions& options = {});

}  // namespace reprise
