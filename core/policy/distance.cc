#include "core/policy/distance.h"

#include <algorithm>
#include <cmath>

namespace reprise {

double Distance::At(double similarity) const {
  const double cosine_distance = std::max(0.0, 1 - similarity);
  switch (kind) {
    case Kind::kEuclidean:
      return std::sqrt(2 * cosine_distance);
    case Kind::kCosine:
      return cosine_distance;
    case Kind::kThreshold:
      return similarity >= min_similarity ? 0 : 1;
    case Kind::kExact:
      break;
  }
  return 1;
}

}  // namespace reprise
