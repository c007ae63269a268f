#include "core/verifier/alignment.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace reprise {
namespace {

// The cosines between one prompt's tokens, by row, and the other's.
struct Cosines {
  // Between the words before the two tokens, for a step of -1, or after them, for 1.
  float Beside(size_t i, size_t j, int step) const {
    return i + step < as_words.rows() && j + step < as_words.columns()
               ? as_words[i + step][j + step]
               : 0;
  }

  Matrix in_context;
  Matrix as_words;
};

Matrix Shares(const Cosines& cosines) {
  Matrix shares(cosines.as_words.rows(), cosines.as_words.columns());
  for (size_t i = 0; i < shares.rows(); ++i) {
    float total = 0;
    for (size_t j = 0; j < shares.columns(); ++j) {
      total += shares[i][j] =
          std::exp((12 * cosines.in_context[i][j]) + (4 * cosines.as_words[i][j]) +
                   cosines.Beside(i, j, -1) + cosines.Beside(i, j, 1));
    }
    for (float& share : shares[i]) share /= total;
  }
  return shares;
}

// For each token, the mean of `value(i, j)` over its counterparts j.
template <typename Value>
std::vector<float> Expected(const Matrix& shares, Value value) {
  std::vector<float> means(shares.rows());
  for (size_t i = 0; i < shares.rows(); ++i) {
    for (size_t j = 0; j < shares.columns(); ++j) means[i] += shares[i][j] * value(i, j);
  }
  return means;
}

// How many of the shared tokens are on another side of token `i` in the other prompt.
float Crossings(size_t i, const std::vector<float>& places, const std::vector<float>& shared) {
  float crossings = 0;
  for (size_t k = 1; k + 1 < places.size(); ++k) {
    const float overtaken = k < i ? places[k] - places[i] : places[i] - places[k];
    crossings += shared[k] * std::clamp(overtaken, 0.0F, 1.0F);
  }
  return shared[i] * crossings;
}

Alignment AlignOneWay(const TokenRows& one, const TokenRows& other, const Cosines& cosines) {
  const size_t count = one.ids.size();
  Alignment alignment{Shares(cosines), Matrix(count, Alignment::kMeasures)};
  const Matrix& shares = alignment.shares;
  std::vector<float> shared(count);
  std::vector<float> claims(other.ids.size());  // Two tokens cannot both match one.
  for (size_t i = 0; i < count; ++i) {
    shared[i] = std::ranges::count(other.ids, one.ids[i]) > 0 ? 1 : 0;
    for (size_t j = 0; j < claims.size(); ++j) claims[j] += shares[i][j];
  }
  using Index = size_t;
  const auto places = Expected(shares, [](Index, Index j) { return static_cast<float>(j); });
  const auto rivals = Expected(shares, [&](Index, Index j) { return claims[j]; });
  const auto as_word = Expected(shares, [&](Index i, Index j) { return cosines.as_words[i][j]; });
  const auto before = Expected(shares, [&](Index i, Index j) { return cosines.Beside(i, j, -1); });
  const auto after = Expected(shares, [&](Index i, Index j) { return cosines.Beside(i, j, 1); });
  const Matrix their_sizes = shares * other.sizes;
  const auto length = static_cast<float>(count);
  const float novelty = static_cast<float>(std::ranges::count(shared, 0.0F)) / length;
  const float cosine = Dot(one.mean, other.mean);

  for (size_t i = 1; i + 1 < count; ++i) {
    const float gap = 1 - std::ranges::max(cosines.in_context[i]);
    const std::array<float, Alignment::kMeasures> measures = {
        1 - shared[i],
        4 * gap,
        2 * (1 - std::ranges::max(cosines.as_words[i])),
        as_word[i],
        before[i],
        after[i],
        one.sizes[i][0],
        one.sizes[i][1],
        their_sizes[i][0],
        their_sizes[i][1],
        5 * (Dot(one.states[i], one.mean) - Dot(one.states[i], other.mean)),
        std::tanh((places[i] - places[i - 1] - 1) / 2),
        std::tanh((places[i + 1] - places[i] - 1) / 2),
        std::log(rivals[i] + 0.001F),
        std::log1p(Crossings(i, places, shared)),
        3 * novelty,
        std::log(length / 16),
        std::log(1.01F - cosine) + 2};
    std::ranges::copy(measures, alignment.measures[i].begin());
  }
  return alignment;
}

}  // namespace

std::pair<Alignment, Alignment> Align(const TokenRows& a, const TokenRows& b) {
  const Cosines forth{a.states * b.states.Transposed(), a.words * b.words.Transposed()};
  const Cosines back{forth.in_context.Transposed(), forth.as_words.Transposed()};
  return {AlignOneWay(a, b, forth), AlignOneWay(b, a, back)};
}

}  // namespace reprise
