// Choosing which answers to hold: the loss of a cache, and Reverse Greedy over it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "absl/functional/function_ref.h"

namespace reprise {

// Prompts, numbered from 0 in the order added, with what each costs to ask and to serve from
// another's answer. A prompt's own answer serves it at no loss. Pairs whose mismatch is not below
// the prompt's cost never matter, and may be left out.
struct Instance {
  struct Prompt {
    double weight;  // Its share or count of arrivals.
    double cost;
  };
  // Giving `prompt` the answer to `member` loses `mismatch`, in the unit of the costs.
  struct Edge {
    uint32_t prompt;
    uint32_t member;
    double mismatch;
  };

  std::vector<Prompt> prompts;
  std::vector<Edge> edges;  // In any order. Of repeated pairs, the lowest mismatch counts.
};

// The sum over prompts of weight * min(cost, mismatch to the nearest member of `cache`).
double Loss(const Instance& instance, std::span<const uint32_t> cache);

// Starts with every prompt and removes the one missed least until `capacity` are left. Returns
// them in ascending order. Of equal removals the lowest index goes first. Near-linear in the edges.
std::vector<uint32_t> ReverseGreedy(const Instance& instance, size_t capacity);

// The same, for a learner that explores: before each removal, `explore` is shown which prompts are
// still held, and may name one to remove instead.
using Exploration = absl::FunctionRef<std::optional<uint32_t>(const std::vector<bool>& held)>;
std::vector<uint32_t> ReverseGreedy(const Instance& instance, size_t capacity, Exploration explore);

}  // namespace reprise
