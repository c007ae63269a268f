#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace reprise {

// BERT's input: each token's embedding plus its position's. The tokens' table is half of a small
// English model, so it is kept in 16-bit fixed point, which moves no cosine by as much as 0.00001.
// In a multilingual model it is four fifths, and may be kept in bytes.
class TokenTable {
 public:
  // Both have rows of `width`. `may_use_bytes` allows bytes for a table that is large.
  TokenTable(std::span<const float> tokens, std::vector<float> positions, size_t width,
             bool may_use_bytes);

  // A row for each id. The ids, and their number, must be within the tables.
  std::vector<float> Rows(std::span<const int32_t> ids) const;

  // The same, without the positions.
  std::vector<float> Words(std::span<const int32_t> ids) const;

  size_t width() const { return width_; }

 private:
  // One of the two is empty.
  std::vector<int16_t> halves_;
  std::vector<int8_t> bytes_;
  std::vector<float> units_;  // What 1 stands for in each token's row.
  std::vector<float> positions_;
  size_t width_;
};

}  // namespace reprise
