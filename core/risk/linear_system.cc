#include "core/risk/linear_system.h"

#include <cstddef>

namespace reprise {

// Gaussian elimination, which such a matrix lets go without pivoting and keeps symmetric.
std::vector<double> SolvePositiveDefinite(std::vector<double> a, std::vector<double> b) {
  const size_t size = b.size();
  for (size_t pivot = 0; pivot < size; ++pivot) {
    for (size_t row = pivot + 1; row < size; ++row) {
      const double factor = a[(pivot * size) + row] / a[(pivot * size) + pivot];
      for (size_t column = row; column < size; ++column) {
        a[(row * size) + column] -= factor * a[(pivot * size) + column];
      }
      b[row] -= factor * b[pivot];
    }
  }
  for (size_t row = size; row-- > 0;) {
    for (size_t column = row + 1; column < size; ++column) {
      b[row] -= a[(row * size) + column] * b[column];
    }
    b[row] /= a[(row * size) + row];
  }
  return b;
}

}  // namespace reprise
