// Matching the tokens of two prompts, and measuring each match. Nothing here is learned.
#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "core/verifier/matrix.h"

namespace reprise {

// A prompt's tokens, with a row for each in every matrix.
struct TokenRows {
  std::vector<int32_t> ids;
  Matrix states;  // Unit vectors: what each token means in this prompt,
  Matrix words;   // and out of context.
  Matrix sizes;   // The two lengths that they had, which are short for a token that matters little.
  std::vector<float> mean;  // The whole prompt's unit vector.
  Matrix learned;           // The network's own view of each token.
};

// How the tokens of one prompt match the other's.
struct Alignment {
  static constexpr size_t kMeasures = 18;

  Matrix shares;    // Each row sums to 1, over the other prompt's tokens.
  Matrix measures;  // The first is 1 for a token that the other prompt lacks, and otherwise 0.
};

// Of `a` to `b`, and of `b` to `a`.
std::pair<Alignment, Alignment> Align(const TokenRows& a, const TokenRows& b);

}  // namespace reprise
