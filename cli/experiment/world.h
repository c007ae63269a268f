// The paper's simulated setting: prompts with true costs and distances, and traffic drawn from it.
#pragma once

#include <cstddef>
#include <cstdint>
#include <random>
#include <vector>

#include "absl/status/statusor.h"
#include "core/embed/embedder.h"
#include "core/policy/learning.h"
#include "core/policy/planner.h"

namespace reprise::cli {

using Random = std::mt19937_64;

// The experiments' prompts, embedded.
class PromptPool {
 public:
  static absl::StatusOr<PromptPool> Create(const Embedder& embedder);

  // `count` of them, arriving uniformly. Token counts and Euclidean distances are min-max scaled.
  Instance Draw(size_t count, Random& random) const;

 private:
  struct Prompt {
    double tokens;
    std::vector<float> vector;
  };

  std::vector<Prompt> prompts_;
};

// A truth that the learners do not know, and the best that could be done knowing it.
struct World {
  static absl::StatusOr<World> Solve(Instance truth, size_t capacity);

  // How much more than the best cache this one loses in a round.
  double Gap(std::span<const uint32_t> cache) const { return Loss(truth, cache) - best_loss; }

  Instance truth;
  size_t capacity = 0;
  double best_loss = 0;
};

struct Request {
  uint32_t prompt;
  double cost;  // With noise: what is seen if the model is asked.
};

std::vector<Request> DrawRequests(const Instance& truth, size_t count, Random& random);

// A log of `rows` requests, half of which lack a cost, as if a cache had answered them.
std::vector<Observations> DrawLog(const Instance& truth, size_t rows, Random& random);

}  // namespace reprise::cli
