// The algorithms that the paper compares, all on the proxy's own planner and bounds.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "absl/time/time.h"
#include "cli/experiment/world.h"

namespace reprise::cli {

enum class Rival : uint8_t { kClcbScLs, kClcbSc, kCucbSc, kEpsilonGreedy, kLfu };
inline constexpr std::array kRivalNames = {"CLCB-SC-LS", "CLCB-SC", "CUCB-SC", "ε-greedy", "LFU"};
inline const char* Name(Rival rival) { return kRivalNames[static_cast<size_t>(rival)]; }

// What a rival is told beforehand.
struct RivalRules {
  RivalRules(const World& world, double confidence_scale)
      : prompts(world.truth.prompts.size()),
        edges(world.truth.edges),
        capacity(world.capacity),
        confidence_scale(confidence_scale) {}

  size_t prompts;
  std::span<const Instance::Edge> edges;
  size_t capacity;
  double confidence_scale;
};

// The cache that a rival picks from a log. Both CLCB rivals plan on lower bounds.
std::vector<uint32_t> ChooseOffline(Rival rival, const RivalRules& rules,
                                    std::span<const Observations> log, Random& random);

// The caches that a rival held while it served some requests.
struct Run {
  struct Change {
    size_t round;  // The first, from 0, in which `cache` served.
    std::vector<uint32_t> cache;
  };

  std::vector<Change> changes;
  int64_t plans = 0;
  absl::Duration elapsed;  // Processor time.
};

// LFU sees the whole stream first. All the others but CLCB-SC-LS replan in every round.
Run RunOnline(Rival rival, const RivalRules& rules, std::span<const Request> requests,
              Random& random);

// CLCB-SC-LS, starting from a log, which may be empty.
Run RunFromLog(const RivalRules& rules, std::span<const Observations> log,
               std::span<const Request> requests);

}  // namespace reprise::cli
