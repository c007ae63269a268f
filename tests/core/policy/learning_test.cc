#include "core/policy/learning.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>

#include "core/policy/clcb_sc_ls.h"
#include "core/policy/distance.h"

namespace reprise {
namespace {

using ::testing::ElementsAre;
using ::testing::IsEmpty;

constexpr std::nullopt_t kAsk = std::nullopt;

TEST(Distance, HasFourKinds) {
  using Kind = Distance::Kind;
  EXPECT_DOUBLE_EQ(Distance{Kind::kEuclidean}.At(0.5), 1);
  EXPECT_DOUBLE_EQ(Distance{Kind::kEuclidean}.At(1.001), 0);
  EXPECT_DOUBLE_EQ(Distance{Kind::kCosine}.At(0.75), 0.25);
  EXPECT_EQ((Distance{Kind::kThreshold, 0.8}.At(0.8)), 0);
  EXPECT_EQ((Distance{Kind::kThreshold, 0.8}.At(0.79)), 1);
  EXPECT_EQ(Distance{Kind::kExact}.At(1), 1);
}

TEST(Bounds, FollowThePublishedRadii) {
  const Confidence confidence{.prompts = 20, .horizon = 200, .scale = 1, .delta = 0.05};
  const CostTally tally{.calls = 100, .total = 50};
  EXPECT_DOUBLE_EQ(LowerCostBound(tally, confidence), 0.5 - std::sqrt(std::log(6.4e8) / 200));
  EXPECT_DOUBLE_EQ(UpperCostBound(tally, confidence), 0.5 + std::sqrt(std::log(4.8e5) / 200));
  for (const CostTally& thin : {CostTally{}, CostTally{.calls = 1, .total = 0.5}}) {
    EXPECT_EQ(LowerCostBound(thin, confidence), 0);
    EXPECT_EQ(UpperCostBound(thin, confidence), 1);
  }
}

TEST(Stages, GrowWithTheRootOfAllEarlierOnes) {
  Stages stages;
  std::vector<int> lengths;
  for (int length = 1; lengths.size() < 4; ++length) {
    stages.Count();
    if (!stages.IsOver(100)) continue;
    stages.StartNext();
    lengths.push_back(std::exchange(length, 0));
  }
  // 1, 1 + sqrt(100), 1 + sqrt(1200) and 1 + sqrt(4800), rounded up.
  EXPECT_THAT(lengths, ElementsAre(1, 11, 36, 71));
}

TEST(Route, ServesTheNearestMemberUnlessAskingIsCheaper) {
  const Instance instance{
      {{1, 0}, {1, 0}, {1, 0.5}, {1, 0.5}, {1, 0.5}},
      {{1, 0, 0}, {2, 0, 0.4}, {2, 1, 0.3}, {3, 1, 0.5}, {3, 0, 0.5}, {4, 0, 0.6}, {4, 2, 0.1}}};
  EXPECT_THAT(Route(instance, std::vector<uint32_t>{0, 1}), ElementsAre(0, 1, 1, 0, kAsk));
}

TEST(CucbSc, AssumesTheWorstOfACostThatItHasSeldomSeen) {
  const std::vector<Observations> log = {{50, {50, 30}}, {50, {2, 1}}, {35, {}}};
  // Means 0.6, 0.5 and unknown, so the plain losses are 30, 25 and 35.
  EXPECT_THAT(CucbSc(log, {}, 2, /*confidence_scale=*/0, 0.05), ElementsAre(0, 2));
  // ln(6 * 3 * 135 / 0.05) = 10.79 gives radii 0.033 and 0.164, and losses 31.6, 33.2 and 35.
  EXPECT_THAT(CucbSc(log, {}, 2, /*confidence_scale=*/0.1, 0.05), ElementsAre(1, 2));
}

// m = 3, k = 1, T = 12. A prompt's stages last 1 call, then 1 + sqrt(4) = 3. The first arrival
// stage takes in 4, so the next lasts 1 + sqrt(48) = 7.9. The radius is 0.05 * sqrt(ln(4 * 3 *
// 12^3) / 2N).
TEST(ClcbScLs, FollowsTheFormulasRoundByRound) {
  const std::vector<double> costs = {0.9, 0.6, 0.5};
  ClcbScLs learner({.capacity = 1, .horizon = 12}, 3, {{0, 1, 0.3}, {1, 0, 0.3}});
  struct Round {
    uint32_t prompt;
    bool switches;
    std::vector<uint32_t> fills;
    std::optional<uint32_t> route;
  };
  const std::vector<Round> rounds = {
      {0, true, {2}, kAsk},  // Nothing is known, and ties remove 0 and 1.
      {1, true, {0}, kAsk},  // 0's stage ended. 1's bound is still 0, below its distance.
      {2, true, {1}, kAsk},  // 1's stage ended. Each stands in for the other, so they tie.
      {0, true, {}, 1},      // 2's stage ended. 0's bound of 0.79 is above its distance.
      {0, true, {0}, 0},     // The first arrival stage has had to wait until now.
      {2, false, {}, kAsk},  //
      {2, false, {}, kAsk},  //
      {2, false, {}, kAsk},  // The third call of 2's second stage.
      {1, true, {}, 0},      // Keeping 0 saves 3 * 0.79 + 0.19, and keeping 2 saves 4 * 0.44.
      {1, false, {}, 0},     //
      {1, false, {}, 0},     //
      {1, false, {}, 0},     // The eighth arrival of the second arrival stage.
      {0, true, {1}, 1}};    // Past the horizon, nothing changes but the counts.
  for (const Round& round : rounds) {
    SCOPED_TRACE(&round - rounds.data() + 1);
    ASSERT_EQ(learner.SwitchIsDue(), round.switches);
    if (round.switches) {
      EXPECT_EQ(learner.Switch(), round.fills);
    }
    ASSERT_EQ(learner.Arrive(round.prompt), round.route);
    if (!round.route) learner.RecordCall(round.prompt, costs[round.prompt]);
  }
  EXPECT_DOUBLE_EQ(learner.cost_bound(0), 0.9 - (0.05 * std::sqrt(std::log(20736) / 2)));
  EXPECT_DOUBLE_EQ(learner.cost_bound(2), 0.5 - (0.05 * std::sqrt(std::log(20736) / 8)));
  EXPECT_EQ(learner.switches(), 7);
}

TEST(ClcbScLs, SwitchesADoublyLogarithmicNumberOfTimes) {
  constexpr uint32_t kPrompts = 10;
  constexpr int kRounds = 100'000;
  ClcbScLs learner({.capacity = 2, .horizon = kRounds}, kPrompts, {});
  for (uint32_t round = 0; round < kRounds; ++round) {
    if (learner.SwitchIsDue()) learner.Switch();
    if (!learner.Arrive(round % kPrompts)) learner.RecordCall(round % kPrompts, 0.5);
  }
  EXPECT_GT(learner.switches(), kPrompts);
  EXPECT_LE(learner.switches(), (kPrompts + 1) * (2 + std::log2(std::log2(kRounds))));
}

TEST(ClcbScLs, StartsFromALogOnce) {
  ClcbScLs learner({.capacity = 1, .horizon = 100}, 3, {{1, 0, 0.3}});
  const Observations logged{.arrivals = 10, .costs = {.calls = 4, .total = 320}};
  learner.StartFrom(0, logged);
  learner.StartFrom(1, logged);
  EXPECT_THAT(learner.Switch(/*cost_unit=*/100), ElementsAre(0));
  EXPECT_EQ(learner.Arrive(1), 0);

  learner.StartFrom(1, logged);
  EXPECT_FALSE(learner.SwitchIsDue());
  EXPECT_EQ(learner.seen(1).arrivals, 11);
  EXPECT_THAT(learner.Switch(100), IsEmpty());
}

}  // namespace
}  // namespace reprise
