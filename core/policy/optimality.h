// How far Reverse Greedy can be from the best cache: in theory, and by trying every one.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "absl/status/statusor.h"
#include "core/policy/planner.h"

namespace reprise {

// In [0, 1]: how much of its worth a member can lose to the others. It is 0 when no answer can
// stand in for another, and 1 when one is wholly redundant.
double Curvature(const Instance& instance);

// Reverse Greedy's loss is at most this many times the best. Nullopt above curvature 0.95, where
// the factor is in the millions.
std::optional<double> Guarantee(double curvature);

// The cache of least loss, in ascending order. Refuses an instance that would take over seconds.
absl::StatusOr<std::vector<uint32_t>> BruteForce(const Instance& instance, size_t capacity);

}  // namespace reprise
