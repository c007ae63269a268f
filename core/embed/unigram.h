#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "core/embed/alphabet.h"
#include "core/embed/character_map.h"
#include "core/embed/tokenizer.h"

namespace reprise {

// SentencePiece's Unigram tokenizer, which cuts each word into the pieces whose scores have the
// highest sum. SentencePiece's own library cannot be used: Debian 12's build exports a private copy
// of Protobuf, and crashes a program that also has gRPC's.
class Unigram final : public Tokenizer {
 public:
  struct Options {
    std::vector<std::string> vocabulary;  // By id. A piece that starts a word begins with "▁".
    std::vector<double> scores;           // Their log-probabilities.
    std::string character_map;            // As CharacterMap takes it, or empty.
    int32_t unknown = 0;
    int32_t opening = 0;
    int32_t closing = 0;
    std::vector<int32_t> other_special;  // No text is cut into these, or into those three.
    size_t window = 128;                 // Tokens, counting the opening and the closing one.
  };

  static absl::StatusOr<Unigram> Create(const Options& options);

  Tokens Tokenize(absl::string_view text) const override;

 private:
  // In the trie of the pieces. Where a piece ends, the node's number is the piece's id.
  using Node = int32_t;
  static constexpr Node kRoot = -1;

  Unigram(const Options& options, CharacterMap character_map);

  struct Piece {
    int32_t id;
    size_t end;  // The byte of the word at which it ends.
  };
  // The best pieces for `word`. A run of characters that none covers is one unknown token.
  std::vector<Piece> Cut(absl::string_view word) const;

  CharacterMap character_map_;
  Alphabet alphabet_;
  absl::flat_hash_map<std::pair<Node, char32_t>, Node> children_;  // Other nodes are negative.
  std::vector<double> scores_;
  int32_t unknown_;
  int32_t opening_;
  int32_t closing_;
  size_t window_;
};

}  // namespace reprise
