#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "core/embed/alphabet.h"
#include "core/embed/tokenizer.h"
#include "core/embed/word_splitter.h"

namespace reprise {

// BERT's tokenizer, which cuts each word into the longest pieces that it can, from the left.
class WordPiece final : public Tokenizer {
 public:
  struct Options {
    std::vector<std::string> vocabulary;  // By id.
    Normalisation normalisation;
    size_t window = 256;  // Tokens, counting [CLS] and [SEP].
  };

  static absl::StatusOr<WordPiece> Create(const Options& options);

  Tokens Tokenize(absl::string_view text) const override;

 private:
  using Pieces = absl::flat_hash_map<std::string, int32_t>;

  explicit WordPiece(const Options& options);

  // Appends the longest pieces that spell `word`. If none do, appends [UNK] and returns false.
  bool AppendPieces(absl::string_view word, std::vector<int32_t>& ids) const;

  Normalisation normalisation_;
  size_t window_;
  Alphabet alphabet_;
  Pieces starts_;
  Pieces continuations_;  // Without their "##".
  size_t longest_piece_ = 0;
  int32_t unknown_ = 0;
  int32_t opening_ = 0;
  int32_t closing_ = 0;
};

}  // namespace reprise
