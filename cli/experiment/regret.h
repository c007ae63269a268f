#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "cli/experiment/rivals.h"
#include "cli/experiment/world.h"

namespace reprise::cli {

// A run's regret: what its caches lost beyond the best one (α = 1), and what filling them cost.
class Regret {
 public:
  struct Mean {
    double without_fills;
    double with_fills;
  };

  // The `rounds` are shared equally among `worlds`, in order.
  Regret(const Run& run, std::span<const World> worlds, size_t rounds);

  // Per round, from round `first` up to but not including round `last`.
  Mean Between(size_t first, size_t last) const;

 private:
  // Sums over the first i rounds.
  std::vector<double> gaps_{0};
  std::vector<double> fills_{0};
};

}  // namespace reprise::cli
