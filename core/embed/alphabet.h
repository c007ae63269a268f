#pragma once

#include <span>
#include <string>

#include "absl/container/flat_hash_set.h"
#include "absl/strings/string_view.h"

namespace reprise {

// The letters that a model was trained to read, judged from its vocabulary. An English vocabulary
// also lists Arabic, Cyrillic and Chinese characters, but has next to no words made of them, and
// its model gives unrelated sentences in those scripts much the same vector.
class Alphabet {
 public:
  explicit Alphabet(std::span<const std::string> vocabulary);

  // False for a word in a script that the model cannot read. One strange letter, as in "straße" or
  // "π", does not make it so, unless that letter is an ideograph and so a word in itself.
  bool Reads(absl::string_view word) const;

 private:
  absl::flat_hash_set<char32_t> letters_;
  bool reads_ideographs_ = false;
};

}  // namespace reprise
