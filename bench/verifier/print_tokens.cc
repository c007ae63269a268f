// Gives the trainer the token vectors that the verifier will see when it serves.
//
// Usage: reprise_print_tokens [MODEL_FOLDER]. It reads texts, each ended by a zero byte. For each
// it writes two int32, the number of tokens and the width of a vector; an int32 id for each token;
// and then two float32 matrices with a row for each token: its state, and its vector as a word.
#include <array>
#include <cstdint>
#include <cstdio>
#include <iostream>
#include <span>
#include <string>

#include "core/base/status.h"
#include "core/embed/bert_embedder.h"

namespace reprise {
namespace {

template <typename T>
void Write(std::span<const T> values) {
  std::cout.write(reinterpret_cast<const char*>(values.data()),
                  static_cast<std::streamsize>(values.size_bytes()));
}

absl::Status PrintTokens(const std::string& folder) {
  REPRISE_ASSIGN_OR_RETURN(const auto embedder, OpenBertEmbedder({.folder = folder}));
  for (std::string text; std::getline(std::cin, text, '\0');) {
    REPRISE_ASSIGN_OR_RETURN(const EmbeddedTokens tokens,
                             embedder->EmbedTokens(text, Urgency::kRequest));
    Write<int32_t>(std::array{static_cast<int32_t>(tokens.ids.size()),
                              static_cast<int32_t>(tokens.vector.size())});
    Write<int32_t>(tokens.ids);
    Write<float>(tokens.states);
    Write<float>(embedder->WordVectors(tokens.ids));
  }
  return absl::OkStatus();
}

}  // namespace
}  // namespace reprise

int main(int argc, char** argv) {
  const absl::Status status = reprise::PrintTokens(argc > 1 ? argv[1] : "");
  if (!status.ok()) std::cerr << status.message() << "\n";
  return status.ok() ? 0 : 1;
}
