#include <algorithm>
#include <cstring>
#include <memory>
#include <vector>

#include "core/index/packed_row.h"
#include "core/index/vector_table.h"

namespace reprise {
namespace {

class ScanTable final : public VectorTable {
 public:
  explicit ScanTable(size_t row_bytes) : row_bytes_(row_bytes) {}

  void Insert(uint64_t id, absl::string_view row) override {
    if (ids_.size() == ids_.capacity()) {
      const size_t room = ids_.size() + ids_.size() / 4 + 1;  // Doubling would waste too much.
      rows_.reserve(room * row_bytes_);
      ids_.reserve(room);
    }
    rows_.insert(rows_.end(), row.begin(), row.end());
    ids_.push_back(id);
  }

  bool Erase(uint64_t id) override {
    const auto found = std::find(ids_.rbegin(), ids_.rend(), id);
    if (found == ids_.rend()) return false;
    const size_t last = ids_.size() - 1;
    const size_t place = last - static_cast<size_t>(found - ids_.rbegin());
    ids_[place] = ids_[last];
    std::memmove(&rows_[place * row_bytes_], Row(last), row_bytes_);
    ids_.pop_back();
    rows_.resize(last * row_bytes_);
    if (ids_.size() < ids_.capacity() / 2) {
      ids_ = std::vector(ids_);
      rows_ = std::vector(rows_);
    }
    return true;
  }

  Item Any() override { return {ids_.back(), {Row(ids_.size() - 1), row_bytes_}}; }

  void Search(absl::string_view row, BestMatches& best) const override {
    for (size_t i = 0; i < ids_.size(); ++i) {
      best.Offer({ids_[i], RowCosine(row.data(), Row(i), row_bytes_)});
    }
  }

  size_t size() const override { return ids_.size(); }
  size_t bytes() const override {
    return sizeof(*this) + ids_.capacity() * sizeof(uint64_t) + rows_.capacity();
  }
  bool IsMostlyVacant() const override { return false; }

 private:
  const char* Row(size_t place) const { return &rows_[place * row_bytes_]; }

  const size_t row_bytes_;
  std::vector<uint64_t> ids_;
  std::vector<char> rows_;
};

}  // namespace

std::unique_ptr<VectorTable> NewScanTable(size_t row_bytes) {
  return std::make_unique<ScanTable>(row_bytes);
}

}  // namespace reprise
