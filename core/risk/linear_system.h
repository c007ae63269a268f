#pragma once

#include <vector>

namespace reprise {

// Solves A x = b, for a positive definite A given row by row. Only its upper triangle is read.
std::vector<double> SolvePositiveDefinite(std::vector<double> a, std::vector<double> b);

}  // namespace reprise
