#include "cli/experiment/regret.h"

#include <algorithm>

namespace reprise::cli {

Regret::Regret(const Run& run, std::span<const World> worlds, size_t rounds) {
  auto change = run.changes.begin();
  std::span<const uint32_t> cache;
  for (size_t round = 0; round < rounds; ++round) {
    const World& world = worlds[round * worlds.size() / rounds];
    double fills = 0;
    if (change != run.changes.end() && change->round == round) {
      for (const uint32_t member : change->cache) {
        if (!std::ranges::binary_search(cache, member)) fills += world.truth.prompts[member].cost;
      }
      cache = (change++)->cache;
    }
    gaps_.push_back(gaps_.back() + world.Gap(cache));
    fills_.push_back(fills_.back() + fills);
  }
}

Regret::Mean Regret::Between(size_t first, size_t last) const {
  const auto rounds = static_cast<double>(last - first);
  const double gap = (gaps_[last] - gaps_[first]) / rounds;
  return {.without_fills = gap, .with_fills = gap + ((fills_[last] - fills_[first]) / rounds)};
}

}  // namespace reprise::cli
