#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <cmath>
#include <random>
#include <string>
#include <vector>

#include "core/risk/judge/local_judge.h"
#include "core/risk/judge/marks.h"

namespace reprise {
namespace {

class LocalJudgeTest : public testing::Test {
 protected:
  // An answer whose likeness to `held_` is this score, or that is identical to it.
  AnswerTrace Scoring(float score) {
    score = std::clamp(score, -1.0F, 1.0F);
    const Marks marks{.fingerprint = score == 1 ? 0 : random_() + 1};
    return {PackedVector(std::vector{score, std::sqrt(1 - (score * score))}), marks.ToBytes()};
  }

  JudgedAnswer Judged(const AnswerTrace& trace) { return JudgedAnswer::Of(prompt_, trace).value(); }

  // Near pairs of which half ask the same, with a verifier that is right four times in five.
  JudgeScale Study(float right, float wrong, float deviation) {
    for (int i = 0; i < 10'000; ++i) {
      const bool differ = i % 2 == 0;
      const float mean = differ ? wrong : right;
      const float score = mean == 1 ? 1 : std::normal_distribution(mean, deviation)(random_);
      judge_.StudyNearPair(Judged(Scoring(score)), Judged(held_),
                           differ == (i % 5 != 0) ? 1.4 : -1.4);
    }
    return judge_.Scale();
  }

  std::optional<bool> Agrees(const JudgeScale& scale, float score) {
    const std::optional<Opinion> opinion = scale.Compare(Judged(Scoring(score)), Judged(held_));
    return opinion ? std::optional(opinion->agrees) : std::nullopt;
  }

  std::mt19937 random_{1};
  Prompt prompt_{.vector = PackedVector(std::vector{1.0F, 0.0F})};
  AnswerTrace held_ = Scoring(1);
  LocalJudge judge_;
};

TEST_F(LocalJudgeTest, WhereRewordingsGetOneAnswerOnlyThatAgrees) {
  const JudgeScale scale = Study(1, 0.4, 0.1);
  EXPECT_EQ(scale.answers, AnswerKind::kCanned);
  EXPECT_EQ(Agrees(scale, 1), true);
  EXPECT_EQ(Agrees(scale, 0.95), false);
}

TEST_F(LocalJudgeTest, AFewIdenticalAnswersDoNotMakeFreeTextCanned) {
  Study(1, 0.4, 0.1);
  EXPECT_EQ(Study(0.9, 0.4, 0.03).answers, AnswerKind::kFreeText);
}

TEST_F(LocalJudgeTest, FindsWhereRightAndWrongAnswersPart) {
  const JudgeScale scale = Study(0.9, 0.5, 0.04);
  EXPECT_EQ(Agrees(scale, 0.85), true);
  EXPECT_EQ(Agrees(scale, 0.5), false);
  EXPECT_LT(scale.error.oversights, 0.3);
  EXPECT_GT(scale.Vote(Judged(Scoring(0.9)), Judged(held_)), 0.95);
  EXPECT_LT(scale.Vote(Judged(Scoring(0.5)), Judged(held_)), 0.05);
}

TEST_F(LocalJudgeTest, HasNoOpinionWhereTheyScoreAlike) {
  const JudgeScale scale = Study(0.7, 0.62, 0.12);
  EXPECT_TRUE(scale.too_weak());
  EXPECT_EQ(Agrees(scale, 0.4), std::nullopt);
  EXPECT_EQ(Agrees(scale, 0.9), std::nullopt);
}

TEST_F(LocalJudgeTest, LearnsHowMuchOfTheVerifiersDoubtIsIdle) {
  EXPECT_NEAR(Study(0.9, 0.5, 0.04).idle_doubt, 0, 0.7);
  // The verifier doubts nearly every pair, and only one in ten gets another answer.
  for (int i = 0; i < 2000; ++i) {
    const float score = std::normal_distribution(i % 10 == 0 ? 0.5F : 0.9F, 0.04F)(random_);
    judge_.StudyNearPair(Judged(Scoring(score)), Judged(held_), /*doubt=*/1);
  }
  EXPECT_NEAR(judge_.Scale().idle_doubt, 1 + std::log(9), 0.7);
  EXPECT_EQ(Agrees(judge_.Scale(), 0.5), false);
}

TEST_F(LocalJudgeTest, DoesNotVoteWhereUnrelatedPromptsGetLikeAnswers) {
  for (int i = 0; i < 40; ++i) {
    prompt_.vector = PackedVector(i % 2 == 0 ? std::vector{1.0F, 0.0F} : std::vector{0.0F, 1.0F});
    judge_.StudyAnswer(prompt_, Scoring(0.99));
  }
  EXPECT_EQ(judge_.Scale().Vote(Judged(held_), Judged(held_)), std::nullopt);
}

TEST_F(LocalJudgeTest, AYesNeverAgreesWithANo) {
  const JudgeScale scale = Study(0.9, 0.5, 0.04);
  JudgedAnswer yes = Judged(held_);
  JudgedAnswer no = yes;
  yes.marks = MarkAnswer("", "**Yes**, it is safe.");
  no.marks = MarkAnswer("", "No. It is not safe.");
  EXPECT_EQ(scale.Vote(yes, no), 0);
  no.marks = MarkAnswer("", "No harm comes of it.");
  EXPECT_GT(scale.Vote(yes, no), 0.5);
}

TEST(Marks, LeaveOutAQuotedPrompt) {
  EXPECT_EQ(MarkAnswer("Where is it?", "You asked: Where is it? Here.").fingerprint,
            MarkAnswer("Which place?", "You asked: Which place? Here.").fingerprint);
}

TEST(Marks, ReadEveryVersionUpToTheirOwn) {
  const Marks marks = MarkAnswer("", "Yes.");
  std::string bytes = marks.ToBytes() + "and the word lists of version 1";
  bytes[0] = 1;
  EXPECT_EQ(Marks::FromBytes(bytes).value().fingerprint, marks.fingerprint);
  EXPECT_EQ(Marks::FromBytes(bytes).value().polarity, Marks::Polarity::kYes);
  EXPECT_FALSE(Marks::FromBytes(bytes.substr(0, 9)));
  bytes[0] = 3;
  EXPECT_FALSE(Marks::FromBytes(bytes));
}

}  // namespace
}  // namespace reprise
