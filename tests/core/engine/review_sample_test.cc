#include "core/engine/review_sample.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <string>

namespace reprise {
namespace {

constexpr absl::Duration kPeriod = absl::Hours(1);
constexpr absl::Time kStart = absl::FromUnixSeconds(1'800'000'000);
constexpr size_t kAll = 1 << 20;

void Serve(ReviewSample& sample, int hits, const std::string& answer, absl::Time at = kStart) {
  for (int i = 0; i < hits; ++i) {
    if (const auto id = sample.Draw(at)) sample.Add({.shown = {.id = *id, .answer = answer}});
  }
}

double ShareOf(const std::string& answer, const HitsToReview& first) {
  return static_cast<double>(std::ranges::count(first.hits, answer, &SampledHit::answer)) /
         static_cast<double>(first.hits.size());
}

TEST(ReviewSample, EarlyAndLateHitsHaveTheSameChance) {
  ReviewSample sample(kPeriod, 1);
  Serve(sample, 10'000, "early");
  Serve(sample, 30'000, "late");
  EXPECT_EQ(sample.First(kAll).hits.size(), ReviewSample::kMostHits);
  EXPECT_NEAR(ShareOf("early", sample.First(kAll)), 0.25, 0.04);
  EXPECT_NEAR(ShareOf("early", sample.First(200)), 0.25, 0.09);
}

TEST(ReviewSample, AQuietPeriodCountsForLessThanABusyOne) {
  ReviewSample sample(kPeriod, 2);
  Serve(sample, 18'000, "busy");
  Serve(sample, 2'000, "quiet", kStart + kPeriod);
  EXPECT_NEAR(ShareOf("quiet", sample.First(kAll)), 0.1, 0.03);

  sample.Expire(kStart + (2 * kPeriod));
  EXPECT_EQ(ShareOf("quiet", sample.First(kAll)), 1);
  sample.Expire(kStart + (3 * kPeriod));
  EXPECT_EQ(sample.First(kAll).waiting, 0);
}

TEST(ReviewSample, MarkingHitsDoesNotFavourThoseThatComeNext) {
  ReviewSample sample(kPeriod, 3);
  Serve(sample, 20'000, "early");
  for (const SampledHit& hit : sample.First(500).hits) {
    EXPECT_TRUE(sample.Take(hit.id));
    EXPECT_FALSE(sample.Take(hit.id));
  }
  Serve(sample, 2'000, "late");
  EXPECT_NEAR(static_cast<double>(sample.First(0).waiting), 500 + 100, 30);
}

TEST(ReviewSample, LongAnswersMakeItSmallerButAreNoLessLikely) {
  const std::string longer(30'000, 'a');
  ReviewSample sample(kPeriod, 4);
  Serve(sample, 2'000, longer);
  Serve(sample, 2'000, "short");
  const HitsToReview first = sample.First(kAll);
  EXPECT_NEAR(ShareOf(longer, first), 0.5, 0.09);
  EXPECT_LE(std::ranges::count(first.hits, longer, &SampledHit::answer) * longer.size(),
            ReviewSample::kMostBytes);
}

}  // namespace
}  // namespace reprise
