#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

namespace reprise {

// BERT's input: each token's embedding plus its position's. The tokens' table is half of a small
// model, so it is kept in 16-bit fixed point, which moves no cosine by as much as 0.00001.
class TokenTable {
 public:
  // Both have rows of `width`.
  TokenTable(std::span<const float> tokens, std::vector<float> positions, size_t width);

  // A row for each id. The ids, and their number, must be within the tables.
  std::vector<float> Rows(std::span<const int32_t> ids) const;

  // The same, without the positions.
  std::vector<float> Words(std::span<const int32_t> ids) const;

  size_t width() const { return width_; }

 private:
  std::vector<int16_t> tokens_;
  float unit_ = 0;  // What 1 stands for in `tokens_`.
  std::vector<float> positions_;
  size_t width_;
};

}  // namespace reprise
