#include "core/embed/token_table.h"

#include <utility>

#include "core/embed/fixed_point.h"

namespace reprise {
namespace {

// English vocabularies have some 30,000 tokens, and multilingual ones from 100,000.
constexpr size_t kLargeVocabulary = 65'536;

}  // namespace

TokenTable::TokenTable(std::span<const float> tokens, std::vector<float> positions, size_t width,
                       bool may_use_bytes)
    : positions_(std::move(positions)), width_(width) {
  const size_t rows = tokens.size() / width;
  if (!may_use_bytes || rows < kLargeVocabulary) {
    halves_.resize(tokens.size());
    units_.assign(rows, ToFixedPoint(tokens, halves_.data()));
    return;
  }
  bytes_.resize(tokens.size());
  units_.reserve(rows);
  for (size_t start = 0; start < tokens.size(); start += width) {
    units_.push_back(ToFixedPoint(tokens.subspan(start, width), &bytes_[start]));
  }
}

std::vector<float> TokenTable::Rows(std::span<const int32_t> ids) const {
  std::vector<float> rows = Words(ids);
  for (size_t i = 0; i < rows.size(); ++i) rows[i] += positions_[i];
  return rows;
}

std::vector<float> TokenTable::Words(std::span<const int32_t> ids) const {
  std::vector<float> rows(ids.size() * width_);
  const auto copy_from = [&](const auto& table) {
    float* value = rows.data();
    for (const int32_t id : ids) {
      const float unit = units_[id];
      for (const auto part : std::span(table).subspan(id * width_, width_)) {
        *value++ = unit * static_cast<float>(part);
      }
    }
  };
  bytes_.empty() ? copy_from(halves_) : copy_from(bytes_);
  return rows;
}

}  // namespace reprise
