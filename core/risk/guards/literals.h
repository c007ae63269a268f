// The parts of a prompt that mean nothing like their near neighbours: 48213 and 48231, -r and -R.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "core/verifier/words.h"

namespace reprise {

struct Number {
  std::string value;       // In digits, without the commas that group thousands.
  absl::string_view unit;  // The letters that follow it, if any.
};

// Each list is in the order of the text, and points into it.
struct Literals {
  std::vector<Number> numbers;
  std::u32string symbols;                      // Operators, currency signs and emoji.
  std::vector<absl::string_view> identifiers;  // Flags, paths, addresses and names from code.
  std::vector<absl::string_view> quotations;
};

// `words` are those of `text`.
Literals FindLiterals(absl::string_view text, std::span<const TextWord> words);

absl::string_view WithoutPossessive(absl::string_view word);

}  // namespace reprise
