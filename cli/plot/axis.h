#pragma once

#include <span>
#include <vector>

namespace reprise::cli {

// A range that covers some finite values, from one round tick to another.
class Axis {
 public:
  // Includes 0.
  static Axis Linear(std::span<const double> values);
  // Ticks at powers of ten. `values` must be positive.
  static Axis Logarithmic(std::span<const double> values);

  // At least two, ascending.
  const std::vector<double>& ticks() const { return ticks_; }
  // From 0 at the first tick to 1 at the last, and no further.
  double Position(double value) const;

 private:
  std::vector<double> ticks_;
  bool logarithmic_ = false;
};

}  // namespace reprise::cli
