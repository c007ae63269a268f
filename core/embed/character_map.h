#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"

namespace reprise {

// The normalisation that a SentencePiece model carries with it, usually a variant of NFKC.
class CharacterMap {
 public:
  // A map that changes nothing.
  CharacterMap() = default;

  // `precompiled` is a 32-bit size, a double-array trie of that many bytes, and then the
  // replacements that the trie points to, each ending in a zero byte.
  static absl::StatusOr<CharacterMap> Create(absl::string_view precompiled);

  struct Mapped {
    std::string text;
    // For each of its bytes, where the character that it came from ends in the original.
    std::vector<uint32_t> source_ends;
  };
  Mapped Apply(absl::string_view original) const;

 private:
  // The replacement for the shortest start of `text` that has one.
  std::optional<absl::string_view> Find(absl::string_view text) const;

  std::vector<uint32_t> trie_;
  std::string replacements_;
};

}  // namespace reprise
