#include "cli/experiment/world.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "absl/strings/ascii.h"
#include "cli/experiment/prompts.h"
#include "core/base/status.h"
#include "core/policy/distance.h"
#include "core/policy/optimality.h"

namespace reprise::cli {
namespace {

constexpr double kCostNoise = 0.05;
constexpr double kShareOfRowsWithCost = 0.5;

// Words and punctuation marks.
double CountTokens(absl::string_view text) {
  double tokens = 0;
  bool in_word = false;
  for (const char c : text) {
    const bool letter = absl::ascii_isalnum(c);
    if (letter ? !in_word : absl::ascii_ispunct(c)) ++tokens;
    in_word = letter;
  }
  return tokens;
}

}  // namespace

absl::StatusOr<PromptPool> PromptPool::Create(const Embedder& embedder) {
  PromptPool pool;
  for (const char* text : ExperimentPrompts()) {
    REPRISE_ASSIGN_OR_RETURN(std::vector<float> vector, embedder.Embed(text, Urgency::kRequest));
    pool.prompts_.push_back({CountTokens(text), std::move(vector)});
  }
  return pool;
}

Instance PromptPool::Draw(size_t count, Random& random) const {
  std::vector<Prompt> drawn = prompts_;
  std::ranges::shuffle(drawn, random);
  drawn.resize(count);
  const auto [shortest, longest] = std::ranges::minmax(drawn, {}, &Prompt::tokens);

  Instance truth;
  double farthest = 0;
  for (uint32_t q = 0; q < count; ++q) {
    truth.prompts.push_back(
        {.weight = 1 / static_cast<double>(count),
         .cost = (drawn[q].tokens - shortest.tokens) / (longest.tokens - shortest.tokens)});
    for (uint32_t u = 0; u < count; ++u) {
      if (u == q) continue;
      const double cosine = std::inner_product(drawn[q].vector.begin(), drawn[q].vector.end(),
                                               drawn[u].vector.begin(), 0.0);
      truth.edges.push_back({q, u, Distance{Distance::Kind::kEuclidean}.At(cosine)});
      farthest = std::max(farthest, truth.edges.back().mismatch);
    }
  }
  // The least distance is a prompt's to itself, which is already 0.
  for (Instance::Edge& edge : truth.edges) edge.mismatch /= farthest;
  return truth;
}

absl::StatusOr<World> World::Solve(Instance truth, size_t capacity) {
  REPRISE_ASSIGN_OR_RETURN(const std::vector<uint32_t> best, BruteForce(truth, capacity));
  const double best_loss = Loss(truth, best);
  return World{std::move(truth), capacity, best_loss};
}

std::vector<Request> DrawRequests(const Instance& truth, size_t count, Random& random) {
  std::vector<double> weights;
  weights.reserve(truth.prompts.size());
  for (const Instance::Prompt& prompt : truth.prompts) weights.push_back(prompt.weight);
  std::discrete_distribution<uint32_t> arrival(weights.begin(), weights.end());
  std::normal_distribution<double> noise(0, kCostNoise);
  std::vector<Request> requests(count);
  for (Request& request : requests) {
    request.prompt = arrival(random);
    request.cost = truth.prompts[request.prompt].cost + noise(random);
  }
  return requests;
}

std::vector<Observations> DrawLog(const Instance& truth, size_t rows, Random& random) {
  std::bernoulli_distribution has_cost(kShareOfRowsWithCost);
  std::vector<Observations> log(truth.prompts.size());
  for (const Request& request : DrawRequests(truth, rows, random)) {
    ++log[request.prompt].arrivals;
    if (has_cost(random)) log[request.prompt].AddCall(request.cost);
  }
  return log;
}

}  // namespace reprise::cli
