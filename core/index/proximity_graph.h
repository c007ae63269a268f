#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"

namespace reprise {

// An hnswlib graph over rows (see packed_row.h) in numbered slots. Const methods may run at the
// same time as each other. Create and Add throw when memory runs out.
class ProximityGraph {
 public:
  using Slot = uint32_t;
  struct Found {
    Slot slot;
    float similarity;
  };

  static std::unique_ptr<ProximityGraph> Create(size_t row_bytes);
  virtual ~ProximityGraph() = default;

  // Takes a vacant slot if there is one, and else the next. `row` should differ from the others:
  // equal rows make parts of a graph unreachable.
  virtual Slot Add(absl::string_view row) = 0;
  virtual void Vacate(Slot slot) = 0;

  virtual std::string Row(Slot slot) const = 0;
  // The nearest rows that it finds, in no order: at least `count`, if there are as many.
  virtual std::vector<Found> Search(absl::string_view row, size_t count) const = 0;

  virtual size_t rows() const = 0;
  virtual size_t slots() const = 0;  // With the vacant ones.
  virtual size_t bytes() const = 0;
};

}  // namespace reprise
