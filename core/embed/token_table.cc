#include "core/embed/token_table.h"

#include <utility>

#include "core/embed/fixed_point.h"

namespace reprise {

TokenTable::TokenTable(std::span<const float> tokens, std::vector<float> positions, size_t width)
    : tokens_(tokens.size()),
      unit_(ToFixedPoint(tokens, tokens_.data())),
      positions_(std::move(positions)),
      width_(width) {}

std::vector<float> TokenTable::Rows(std::span<const int32_t> ids) const {
  std::vector<float> rows = Words(ids);
  for (size_t i = 0; i < rows.size(); ++i) rows[i] += positions_[i];
  return rows;
}

std::vector<float> TokenTable::Words(std::span<const int32_t> ids) const {
  std::vector<float> rows(ids.size() * width_);
  float* value = rows.data();
  for (const int32_t id : ids) {
    for (const int16_t part : std::span(tokens_).subspan(id * width_, width_)) {
      *value++ = unit_ * static_cast<float>(part);
    }
  }
  return rows;
}

}  // namespace reprise
