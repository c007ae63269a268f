#pragma once

#include <cstddef>
#include <filesystem>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "core/embed/tokenizer.h"

namespace reprise {

struct LoadedTokenizer {
  std::unique_ptr<const Tokenizer> tokenizer;
  std::string settings;  // All that shapes its ids. It is part of the embedder's id.
};

// Reads the tokenizer of a sentence-transformers folder, whose model has room for so many `tokens`
// in its vocabulary and `positions` in a text. An error names the file or the folder.
absl::StatusOr<LoadedTokenizer> ReadTokenizer(const std::filesystem::path& folder, size_t tokens,
                                              size_t positions);

}  // namespace reprise
