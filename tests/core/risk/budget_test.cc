#include "core/risk/budget.h"

#include <gtest/gtest.h>

#include <cmath>
#include <random>

#include "core/risk/risk_curve.h"

namespace reprise {
namespace {

constexpr JudgeError kSharpJudge = {.false_alarms = 0.001};

Opinion Judged(bool wrong, const JudgeError& error, std::mt19937& random) {
  return {!std::bernoulli_distribution(error.ChanceOfDisagreeing(wrong ? 1 : 0))(random), error};
}

struct Served {
  double hits = 0;
  double wrong = 0;
  WrongShare estimate;
};

// Candidates whose true risk is `understated` times what the model says.
Served Serve(double max_wrong, double understated, int candidates, unsigned seed) {
  std::mt19937 random(seed);
  WrongHitPrice price;
  AuditSchedule schedule;
  Served served;
  for (int i = 0; i < candidates; ++i) {
    const double risk = Logistic(std::normal_distribution(-3.5, 2.0)(random));
    const bool wrong = std::bernoulli_distribution(std::min(1.0, understated * risk))(random);
    if (risk > price.MostRisk(0.9, max_wrong, served.estimate)) continue;
    if (schedule.TakesHit(0.05, /*may_audit=*/true)) {
      served.estimate.CountAudit(risk, Judged(wrong, kSharpJudge, random));
    } else {
      served.estimate.CountHit(risk);
      price.AfterHit(risk, max_wrong, served.estimate);
      ++served.hits;
      served.wrong += wrong ? 1 : 0;
    }
  }
  return served;
}

TEST(WrongHitPrice, SpendsMostOfEachBudgetAndNoMore) {
  for (const double budget : {0.005, 0.02, 0.05}) {
    const Served served = Serve(budget, 1, 40'000, 1);
    EXPECT_LT(served.wrong / served.hits, budget);
    EXPECT_GT(served.wrong / served.hits, budget / 2);
  }
}

TEST(WrongHitPrice, AuditsCorrectARiskThatIsFarTooLow) {
  const Served served = Serve(0.02, 5, 60'000, 1);
  EXPECT_GT(served.estimate.correction(), 3);
  EXPECT_LT(served.wrong / served.hits, 0.025);
}

TEST(WrongHitPrice, NoBudgetMeansNoHits) { EXPECT_EQ(Serve(0, 1, 2000, 1).hits, 0); }

TEST(WrongHitPrice, TakesMoreRiskForADearerPromptUpToACap) {
  WrongHitPrice price;
  EXPECT_GT(price.MostRisk(1, 0.02, {}), 0.02);
  EXPECT_LT(price.MostRisk(0.1, 0.02, {}), 0.02);
  for (int i = 0; i < 10'000; ++i) price.AfterHit(0, 0.02, {});
  EXPECT_GT(price.MostRisk(1, 0.02, {}), 0.19);
  EXPECT_LT(price.MostRisk(1, 0.02, {}), 0.21);
}

TEST(WrongHitPrice, AHitThatIsSaferThanTheAimIsWorthAnySaving) {
  WrongHitPrice price;
  for (int i = 0; i < 10'000; ++i) price.AfterHit(0.1, 0.02, {});
  EXPECT_GT(price.MostRisk(0.001, 0.02, {}), 0.01);
  EXPECT_LT(price.MostRisk(1, 0.02, {}), 0.02);
}

TEST(WrongShare, TheIntervalCoversTheTruth) {
  int covered = 0;
  for (unsigned seed = 0; seed < 30; ++seed) {
    const Served served = Serve(0.02, 0.7 + (0.025 * seed), 4000, seed);
    const auto [low, high] = served.estimate.interval();
    covered += low <= served.wrong / served.hits && served.wrong / served.hits <= high ? 1 : 0;
    EXPECT_LT(high - low, 0.06);
  }
  EXPECT_GE(covered, 27);
}

TEST(WrongShare, IsNeverUnderWhatCallersReported) {
  WrongShare share;
  for (int i = 0; i < 100; ++i) share.CountHit(0.001);
  for (int i = 0; i < 10; ++i) share.CountReportedWrong();
  EXPECT_GE(share.share(), 0.1);
  EXPECT_GE(share.interval().low, 0.1);
}

TEST(WrongShare, IsVerifiedByEvidenceAndNeverByThePriorAlone) {
  const auto after = [](int audits, int wrong, const JudgeError& error) {
    WrongShare share;
    for (int i = 0; i < 5000; ++i) share.CountHit(0.005);
    for (int i = 0; i < audits; ++i) share.CountAudit(0.005, {i >= wrong, error});
    return share;
  };
  EXPECT_LT(after(0, 0, {}).interval().high, 0.04);
  EXPECT_EQ(after(0, 0, {}).StandingAgainst(0.02), Standing::kUnverified);
  EXPECT_EQ(after(0, 0, {}).AuditsToSettle(0.02), 75);
  EXPECT_EQ(after(100, 0, {}).StandingAgainst(0.02), Standing::kVerified);
  EXPECT_EQ(after(100, 0, {}).AuditsToSettle(0.02), 0);
  EXPECT_EQ(after(100, 0, {0.015, 0.6}).StandingAgainst(0.02), Standing::kUnverified);
  EXPECT_EQ(after(100, 8, {}).StandingAgainst(0.02), Standing::kOverBudget);
  EXPECT_EQ(after(20, 8, {}).StandingAgainst(0.02), Standing::kOverBudget);
}

TEST(AuditSchedule, SparesTheFirstHitsAndSettlesAtItsShare) {
  AuditSchedule schedule;
  const auto audits_in = [&](int hits, double share) {
    int audits = 0;
    for (int i = 0; i < hits; ++i) audits += schedule.TakesHit(share, /*may_audit=*/true) ? 1 : 0;
    return audits;
  };
  EXPECT_EQ(audits_in(20, 1), 0);
  EXPECT_NEAR(audits_in(180, 0.02), 18, 1);
  audits_in(800, 0.02);
  EXPECT_NEAR(audits_in(5000, 0.02), 100, 1);
  EXPECT_EQ(audits_in(1000, 0), 0);
}

TEST(RiskCurve, SeesThroughAJudgesFalseAlarms) {
  constexpr JudgeError kNoisy = {.false_alarms = 0.2, .oversights = 0.1};
  std::mt19937 random(1);
  Features prior{};
  prior[feature::kConstant] = -2;
  prior[feature::kNearDissent] = 0.5;
  RiskCurve curve(prior);
  Features features{};
  features[feature::kConstant] = 1;
  for (int i = 0; i < 20'000; ++i) {
    const float dissent = std::uniform_real_distribution(-1.0F, 3.0F)(random);
    features[feature::kNearDissent] = dissent;
    const bool wrong = std::bernoulli_distribution(Logistic((1.5 * dissent) - 3))(random);
    curve.Learn(features, Judged(wrong, kNoisy, random));
  }
  features[feature::kNearDissent] = -1;
  EXPECT_LT(RiskOf(features, curve.weights()),
            0.04);  // It is 0.011, and the judge disagrees with 21%.
  features[feature::kNearDissent] = 2;
  EXPECT_NEAR(RiskOf(features, curve.weights()), 0.5, 0.08);
}

}  // namespace
}  // namespace reprise
