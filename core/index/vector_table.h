// The two ways in which a VectorIndex holds its vectors.
#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>

#include "absl/strings/string_view.h"
#include "core/index/best_matches.h"

namespace reprise {

// Rows (see packed_row.h) of one length, by id. Const methods may run at the same time as each
// other. Insert and the factories throw when memory runs out, and nothing is then inserted.
class VectorTable {
 public:
  struct Item {
    uint64_t id;
    std::string row;
  };

  virtual ~VectorTable() = default;

  virtual void Insert(uint64_t id, absl::string_view row) = 0;
  // False if `id` is not here.
  virtual bool Erase(uint64_t id) = 0;
  // An item of a table that is not empty. Erasing each in turn takes linear time in all.
  virtual Item Any() = 0;

  virtual void Search(absl::string_view row, BestMatches& best) const = 0;
  virtual size_t size() const = 0;
  virtual size_t bytes() const = 0;
  // Whether most of its room is left over from erased rows, which only a new table would free.
  virtual bool IsMostlyVacant() const = 0;
};

// Exact, and hardly larger than its rows, but a search reads every one.
std::unique_ptr<VectorTable> NewScanTable(size_t row_bytes);

// An hnswlib graph: approximate, and about as quick at any size.
std::unique_ptr<VectorTable> NewGraphTable(size_t row_bytes);

}  // namespace reprise
