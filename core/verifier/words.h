// The one notion of a word that the verifier, the guards and the neighbours' vote share.
#pragma once

#include <cstdint>
#include <vector>

#include "absl/strings/string_view.h"

namespace reprise {

// A run of text between spaces, or one character of a script that is written without them.
struct TextWord {
  absl::string_view whole;
  absl::string_view bare;  // Without the punctuation around it; may be empty.
};

// The words point into `text`. Any bytes will do.
std::vector<TextWord> SplitWords(absl::string_view text);

// A hash under which a word's case, apostrophes and commonest English endings do not count.
using Stem = uint32_t;
Stem StemOf(absl::string_view bare);

// The stems of a text's words.
class StemSet {
 public:
  StemSet() = default;
  explicit StemSet(absl::string_view text);

  bool Has(Stem stem) const;
  const std::vector<Stem>& stems() const { return stems_; }

 private:
  std::vector<Stem> stems_;  // Sorted and distinct.
};

}  // namespace reprise
