#include "core/policy/planner.h"

#include <algorithm>
#include <cmath>
#include <random>

#include "core/policy/optimality.h"
#include "tests/support/status_matchers.h"

namespace reprise {
namespace {

using ::testing::ElementsAre;
using ::testing::IsEmpty;
using Cache = std::vector<uint32_t>;

constexpr int kSeeds = 300;
constexpr double kTolerance = 1e-12;

// Every number is a multiple of 1/steps, zero included. Few steps make for many exact ties. The
// edges are sparse, asymmetric and unordered, with repeats and loops.
Instance RandomInstance(std::mt19937& random, int steps, uint32_t max_prompts = 14) {
  const auto number = [&] { return static_cast<double>(random() % (steps + 1)) / steps; };
  const auto below = [&](uint32_t limit) { return static_cast<uint32_t>(random() % limit); };
  const uint32_t prompts = 1 + below(max_prompts);
  Instance instance;
  for (uint32_t i = 0; i < prompts; ++i) instance.prompts.push_back({number(), number()});
  for (uint32_t i = below(2 * prompts * prompts); i > 0; --i) {
    instance.edges.push_back({below(prompts), below(prompts), number()});
  }
  return instance;
}

Cache Everything(const Instance& instance) {
  Cache cache;
  for (uint32_t i = 0; i < instance.prompts.size(); ++i) cache.push_back(i);
  return cache;
}

Cache Without(Cache cache, uint32_t member) {
  std::erase(cache, member);
  return cache;
}

// One step of Reverse Greedy, as the paper writes it.
Cache RemoveNaively(const Instance& instance, const Cache& cache) {
  Cache best = Without(cache, cache.front());
  for (const uint32_t member : cache) {
    if (Loss(instance, Without(cache, member)) < Loss(instance, best) - kTolerance) {
      best = Without(cache, member);
    }
  }
  return best;
}

const Instance kTwoPrompts{{{0.7, 1}, {0.3, 1}}, {{0, 1, 0.5}, {1, 0, 0.5}}};

TEST(Loss, TakesTheCheaperOfAskingAndServing) {
  const Instance instance{{{0.5, 0.4}, {0.3, 0.9}, {0.2, 1}},
                          {{0, 2, 0.6}, {1, 2, 0.7}, {1, 2, 0.1}, {1, 0, 0.05}}};
  EXPECT_DOUBLE_EQ(Loss(instance, Cache{}), (0.5 * 0.4) + (0.3 * 0.9) + 0.2);
  EXPECT_DOUBLE_EQ(Loss(instance, Cache{2}), (0.5 * 0.4) + (0.3 * 0.1));
  EXPECT_DOUBLE_EQ(Loss(instance, Cache{0, 2}), 0.3 * 0.05);
}

TEST(Loss, IsMonotoneAndSupermodular) {
  for (int seed = 0; seed < kSeeds; ++seed) {
    std::mt19937 random(seed);
    const Instance instance = RandomInstance(random, 1000);
    Cache large = Everything(instance);
    std::ranges::shuffle(large, random);
    large.resize(1 + (random() % large.size()));
    const Cache small(large.begin(), large.begin() + ((std::ssize(large) + 1) / 2));
    const auto saving = [&](const Cache& cache) {
      return Loss(instance, Without(cache, cache.front())) - Loss(instance, cache);
    };
    EXPECT_GE(saving(large), -kTolerance) << "seed " << seed;
    EXPECT_GE(saving(small), saving(large) - kTolerance) << "seed " << seed;
  }
}

TEST(ReverseGreedy, EqualsTheNaiveVersionAtEveryCapacity) {
  for (const int steps : {2, 10, 1000}) {
    for (int seed = 0; seed < kSeeds; ++seed) {
      std::mt19937 random(seed);
      const Instance instance = RandomInstance(random, steps);
      for (Cache cache = Everything(instance); !cache.empty();) {
        cache = RemoveNaively(instance, cache);
        ASSERT_EQ(ReverseGreedy(instance, cache.size()), cache) << steps << ", seed " << seed;
      }
    }
  }
}

TEST(ReverseGreedy, HandlesNoRoomSpareRoomAndNoPrompts) {
  EXPECT_THAT(ReverseGreedy(kTwoPrompts, 0), IsEmpty());
  EXPECT_THAT(ReverseGreedy(kTwoPrompts, 1), ElementsAre(0));
  EXPECT_THAT(ReverseGreedy(kTwoPrompts, 5), ElementsAre(0, 1));
  EXPECT_THAT(ReverseGreedy({}, 0), IsEmpty());
}

TEST(ReverseGreedy, RemovesTheLowestIndexOfEquals) {
  EXPECT_THAT(ReverseGreedy({.prompts = {{0, 1}, {0, 1}, {0, 1}}}, 2), ElementsAre(1, 2));
  // In binary, 3 * 0.1 is a little more than 0.3.
  EXPECT_THAT(ReverseGreedy({.prompts = {{3, 0.1}, {1, 0.3}}}, 1), ElementsAre(1));
}

TEST(ReverseGreedy, GoesOnFromWhatAnExplorerRemoved) {
  const Instance instance{{{5, 1}, {1, 1}, {2, 1}}, {{0, 1, 0.1}}};
  const auto remove_first = [](const std::vector<bool>& held) {
    return held[0] ? std::optional<uint32_t>(0) : std::nullopt;
  };
  EXPECT_THAT(ReverseGreedy(instance, 1, remove_first), ElementsAre(1));
}

TEST(ReverseGreedy, KeepsTheHubsOfALargeInstance) {
  constexpr uint32_t kPrompts = 50'000;
  constexpr uint32_t kClusterSize = 10;
  Instance instance;
  Cache hubs;
  for (uint32_t prompt = 0; prompt < kPrompts; ++prompt) {
    instance.prompts.push_back({1, 1});
    const uint32_t hub = prompt - (prompt % kClusterSize);
    if (hub == prompt) hubs.push_back(hub);
    instance.edges.push_back({prompt, hub, 0.1});
  }
  EXPECT_EQ(ReverseGreedy(instance, hubs.size()), hubs);
}

TEST(Curvature, MatchesItsDefinition) {
  for (int seed = 0; seed < kSeeds; ++seed) {
    std::mt19937 random(seed);
    const Instance instance = RandomInstance(random, 1000, 6);
    const Cache all = Everything(instance);
    double least = 1;
    for (const uint32_t q : all) {
      const double alone = Loss(instance, Cache{}) - Loss(instance, Cache{q});
      if (alone > 0) least = std::min(least, Loss(instance, Without(all, q)) / alone);
    }
    EXPECT_NEAR(Curvature(instance), 1 - least, 1e-9) << "seed " << seed;
  }
}

TEST(Guarantee, IsOneWithoutCurvatureAndAbsentWhenUseless) {
  EXPECT_EQ(Guarantee(0), 1);
  EXPECT_DOUBLE_EQ(Guarantee(0.5).value_or(0), std::exp(1) - 1);
  EXPECT_EQ(Guarantee(0.96), std::nullopt);
  EXPECT_EQ(Guarantee(1), std::nullopt);
}

TEST(Guarantee, HoldsAgainstBruteForceWhereCurvatureIsLow) {
  int suboptimal = 0;
  for (int seed = 0; seed < kSeeds; ++seed) {
    std::mt19937 random(seed);
    Instance instance = RandomInstance(random, 1000, 9);
    for (Instance::Prompt& prompt : instance.prompts) prompt = {1 + (prompt.weight / 10), 1};
    for (Instance::Edge& edge : instance.edges) edge.mismatch = 1 - (edge.mismatch / 10);
    const double factor = Guarantee(Curvature(instance)).value_or(NAN);
    ASSERT_LT(factor, 2);
    const size_t capacity = instance.prompts.size() / 2;
    const double greedy = Loss(instance, ReverseGreedy(instance, capacity));
    const double best = Loss(instance, Must(BruteForce(instance, capacity)));
    EXPECT_GE(greedy, best - kTolerance) << "seed " << seed;
    EXPECT_LE(greedy, (factor * best) + kTolerance) << "seed " << seed;
    suboptimal += greedy > best + kTolerance ? 1 : 0;
  }
  EXPECT_GT(suboptimal, 0) << "the bound was never put to the test";
}

TEST(BruteForce, FindsWhatReverseGreedyThrowsAwayEarly) {
  const Instance instance{{{0.45, 1}, {0.1, 1}, {0.45, 1}},
                          {{0, 1, 0.2}, {2, 1, 0.2}, {1, 0, 0.2}, {1, 2, 0.2}}};
  EXPECT_THAT(ReverseGreedy(instance, 1), ElementsAre(2));
  EXPECT_THAT(Must(BruteForce(instance, 1)), ElementsAre(1));
  EXPECT_THAT(Must(BruteForce(instance, 0)), IsEmpty());
  EXPECT_THAT(Must(BruteForce(instance, 9)), ElementsAre(0, 1, 2));
}

TEST(BruteForce, RefusesALargeInstance) {
  const Instance instance{.prompts = std::vector<Instance::Prompt>(100, {1, 1})};
  EXPECT_THAT(BruteForce(instance, 50), FailsWith(absl::StatusCode::kInvalidArgument, "50 of 100"));
}

}  // namespace
}  // namespace reprise
