#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <functional>
#include <random>

#include "core/risk/judge/calibration.h"
#include "core/risk/judge/marks.h"
#include "core/risk/judge/vocabulary.h"

namespace reprise {
namespace {

using Kind = Standard::Kind;
using Pair = Calibration::Pair;
using Source = std::function<Likeness()>;

class CalibrationTest : public testing::Test {
 protected:
  Source Scores(float mean, float deviation, double differing_details = 0) {
    return [=, this] {
      const float score = std::normal_distribution(mean, deviation)(random_);
      return Likeness{.score = std::clamp(score, 0.0F, 1.0F),
                      .details_differ = std::bernoulli_distribution(differing_details)(random_)};
    };
  }
  static Source Identical() {
    return [] { return Likeness{.score = 1, .identical = true}; };
  }

  // The standard after traffic in which a fifth of near prompts ask something else.
  static Standard Calibrated(const Source& same, const Source& right, const Source& wrong,
                             const Source& unrelated) {
    Calibration calibration;
    for (int i = 0; i < 600; ++i) {
      calibration.Add(Pair::kUnrelated, unrelated());
      calibration.Add(Pair::kNear, i % 5 == 0 ? wrong() : right());
      if (i % 10 == 0) calibration.Add(Pair::kRepeat, same());
    }
    return calibration.standard();
  }

  std::mt19937 random_{1};
};

TEST_F(CalibrationTest, StartsUntried) { EXPECT_FALSE(Calibration().standard().usable()); }

TEST_F(CalibrationTest, FixedAnswersAgreeOnlyIfIdenticalHoweverMuchTheyShare) {
  const Standard standard =
      Calibrated(Identical(), Identical(), Scores(0.97F, 0.01F), Scores(0.95F, 0.01F));
  EXPECT_EQ(standard.kind, Kind::kIdentical);
  EXPECT_LT(standard.Grade({.score = 0.99F}), standard.bar);
}

TEST_F(CalibrationTest, PutsTheBarInAGap) {
  const Standard standard = Calibrated(Scores(0.88F, 0.04F), Scores(0.88F, 0.04F),
                                       Scores(0.45F, 0.06F), Scores(0.3F, 0.06F));
  EXPECT_EQ(standard.kind, Kind::kGap);
  EXPECT_NEAR(standard.bar, 0.68, 0.08);
  EXPECT_LT(standard.false_alarms, 0.01);
}

TEST_F(CalibrationTest, AdmitsItsErrorWhereScoresOverlap) {
  const Standard standard = Calibrated(Scores(0.78F, 0.09F), Scores(0.7F, 0.1F),
                                       Scores(0.52F, 0.12F), Scores(0.2F, 0.1F));
  EXPECT_EQ(standard.kind, Kind::kOverlap);
  EXPECT_NEAR(standard.bar, 0.55, 0.08);
  EXPECT_GT(standard.false_alarms, 0.03);
  EXPECT_GT(standard.oversights, 0.3);
}

TEST_F(CalibrationTest, DoesNotMistakeDifferingDetailsForAGap) {
  const Standard standard = Calibrated(Scores(0.78F, 0.07F), Scores(0.76F, 0.07F, 0.1),
                                       Scores(0.65F, 0.07F, 0.3), Scores(0.2F, 0.05F));
  EXPECT_EQ(standard.kind, Kind::kOverlap);
}

TEST_F(CalibrationTest, IdenticalRepeatsAtTemperatureZeroDoNotRaiseTheBar) {
  const Standard standard =
      Calibrated(Identical(), Scores(0.7F, 0.1F), Scores(0.52F, 0.12F), Scores(0.2F, 0.1F));
  EXPECT_EQ(standard.kind, Kind::kOverlap);
  EXPECT_LT(standard.bar, 0.6);
}

TEST_F(CalibrationTest, IgnoresDetailsThatDifferBetweenRepeats) {
  const Source with_request_id = Scores(0.9F, 0.03F, 1);
  const Standard standard =
      Calibrated(with_request_id, with_request_id, Scores(0.4F, 0.05F, 1), Scores(0.3F, 0.05F));
  EXPECT_GT(standard.Grade({.score = 0.9F, .details_differ = true}), standard.bar);
}

TEST_F(CalibrationTest, IsBlindWhenUnrelatedAnswersPass) {
  EXPECT_EQ(Calibrated(Identical(), Identical(), Identical(), Identical()).kind, Kind::kBlind);
  const Source alike = Scores(0.9F, 0.03F);
  EXPECT_EQ(Calibrated(alike, alike, alike, alike).kind, Kind::kBlind);
}

TEST(AnswerVocabulary, WeighsTopicsAndNotBoilerplateOrGreetings) {
  constexpr WordId kBoilerplate = 1;
  constexpr WordId kFirstGreeting = 10;
  constexpr WordId kFirstTopic = 100;
  std::mt19937 random(1);
  const auto answer_on = [&](WordId topic) {
    return std::vector<WordId>{kBoilerplate, static_cast<WordId>(kFirstGreeting + random() % 4),
                               topic};
  };
  AnswerVocabulary vocabulary;
  for (int i = 0; i < 1000; ++i) {
    const auto topic = static_cast<WordId>(kFirstTopic + i % 20);
    const std::vector<WordId> answer = answer_on(topic);
    vocabulary.CountAnswer(answer);
    vocabulary.CountNearPair(answer, answer_on(topic));
  }
  EXPECT_THAT(vocabulary.Weights(std::vector{kBoilerplate, kFirstGreeting, kFirstTopic}),
              testing::ElementsAre(testing::Lt(0.01), testing::Lt(0.1), testing::Gt(0.8)));
}

TEST(Marks, LeaveOutAQuotedPrompt) {
  EXPECT_EQ(MarkAnswer("Where is it?", "You asked Where is it? Upstairs.").fingerprint,
            MarkAnswer("Where was it left?", "You asked Where was it left? Upstairs.").fingerprint);
}

TEST(Marks, TellYesFromNo) {
  EXPECT_EQ(MarkAnswer("", "**Yes**, it is open.").polarity, Marks::Polarity::kYes);
  EXPECT_EQ(MarkAnswer("", "No. It is closed.").polarity, Marks::Polarity::kNo);
  EXPECT_EQ(MarkAnswer("", "No problem at all!").polarity, Marks::Polarity::kNone);
}

TEST(Marks, StaySmallAndSurviveStoring) {
  std::string text;
  for (int i = 0; i < 500; ++i) text += "item " + std::to_string(i) + " ";
  const Marks marks = MarkAnswer(text, "So " + text + text.substr(7));
  const std::string bytes = marks.ToBytes();
  EXPECT_LE(bytes.size(), 300);
  EXPECT_EQ(Marks::FromBytes(bytes).value_or(Marks{}).words, marks.words);
  EXPECT_FALSE(Marks::FromBytes(bytes.substr(1)));
  EXPECT_FALSE(Marks::FromBytes(bytes.substr(0, bytes.size() - 1)));
}

TEST(Marks, HashesNeverChange) { EXPECT_EQ(IdOf("refund"), 57963); }

}  // namespace
}  // namespace reprise
