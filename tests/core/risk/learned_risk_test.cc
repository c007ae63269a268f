#include "core/risk/learned_risk.h"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <fstream>
#include <iterator>
#include <string>

#include "absl/strings/str_cat.h"
#include "core/base/digest.h"
#include "tests/support/default_models.h"
#include "tests/support/hashing_embedder.h"
#include "tests/support/status_matchers.h"

namespace reprise {
namespace {

using absl::StatusCode;

Address AddressOf(absl::string_view tenant, absl::string_view family = "") {
  const KeyedHash hash("test");
  return {.tenant = hash.Of({tenant}), .family = hash.Of({tenant, family})};
}

class LearnedRiskTest : public testing::Test {
 protected:
  // A held prompt, and a rewording of it that has just been asked.
  struct Case {
    Prompt asked;
    Neighbour held;
  };

  Prompt Embedded(Address address, const std::string& text) const {
    address.key = KeyedHash("test").Of({text});
    return {address, text, PackedVector(Must(embedder_.Embed(text, Urgency::kRequest)))};
  }

  static std::string AnswerOn(int topic) {
    return absl::StrCat("a", topic, " b", topic, " c", topic);
  }

  Case CaseOn(const Address& address, int topic) {
    const std::string text = absl::StrCat("find box number ", topic);
    const Entry entry{.answer = {.text = AnswerOn(topic)}};
    return {
        Embedded(address, "please " + text),
        {.prompt = std::make_shared<const Prompt>(Embedded(address, text)),
         .similarity = 0.95F,
         .trace = std::make_shared<const AnswerTrace>(Must(model_->Trace(text, AnswerOn(topic)))),
         .entry = std::make_shared<const Entry>(entry)}};
  }

  Assessment Assess(const Address& address) {
    const Case one = CaseOn(address, 0);
    return model_->Assess(one.asked, {&one.held, 1});
  }

  // Audits rewordings, of which every other one turns out wrong. Returns how many were found so.
  int Teach(const Address& address, int lessons) {
    int found_wrong = 0;
    for (int topic = 1; topic <= lessons; ++topic) {
      const Case one = CaseOn(address, topic);
      const std::string answer = AnswerOn(topic % 2 == 0 ? topic : -topic * 1000);
      const bool wrong = model_->Learn({.kind = Lesson::Kind::kAudit,
                                        .prompt = one.asked,
                                        .answer = answer,
                                        .trace = Must(model_->Trace(one.asked.text, answer)),
                                        .neighbours = {&one.held, 1},
                                        .assessment = model_->Assess(one.asked, {&one.held, 1})});
      found_wrong += wrong ? 1 : 0;
    }
    return found_wrong;
  }

  void Reopen(const LearnedRiskOptions& options = {}) {
    model_ = Must(MakeLearnedRisk(options, embedder_, DefaultVerifier()));
  }

  HashingEmbedder embedder_;
  std::unique_ptr<RiskModel> model_ = Must(MakeLearnedRisk({}, embedder_, DefaultVerifier()));
};

TEST_F(LearnedRiskTest, StopsServingWhatProvesWrongForThatTenantAlone) {
  const Address address = AddressOf("a");
  EXPECT_TRUE(model_->WouldServe(address, Assess(address), 1));
  EXPECT_NEAR(Teach(address, 100), 48, 3);
  EXPECT_FALSE(model_->WouldServe(address, Assess(address), 1));
  EXPECT_TRUE(model_->WouldServe(AddressOf("b"), Assess(AddressOf("b")), 1));
  EXPECT_EQ(model_->Stats(address.tenant).audits, 100);
  EXPECT_EQ(model_->Stats(AddressOf("b").tenant).audits, 0);
}

TEST_F(LearnedRiskTest, ASystemPromptThatAlwaysChangesStillLearns) {
  for (int day = 0; day < 30; ++day) Teach(AddressOf("a", absl::StrCat(day)), 4);
  EXPECT_GT(Assess(AddressOf("a", "new")).risk, 0.1);
}

TEST_F(LearnedRiskTest, FixedAnswersVoteBeforeTheyHaveTraces) {
  const Address address = AddressOf("a");
  Teach(address, 20);
  const Prompt asked = Embedded(address, "please find box number 1");
  std::vector<Neighbour> neighbours = {CaseOn(address, 1).held, CaseOn(address, 2).held};
  const Assessment traced = model_->Assess(asked, neighbours);
  ASSERT_EQ(traced.guard, "");
  for (Neighbour& neighbour : neighbours) neighbour.trace = nullptr;
  EXPECT_EQ(model_->Assess(asked, neighbours).risk, traced.risk);
}

TEST_F(LearnedRiskTest, LearningThatIsBehindCostsNoHitThatWasSafeBefore) {
  const Address address = AddressOf("a");
  const Prompt asked = Embedded(address, "please find box number 1");
  std::vector<Neighbour> neighbours = {CaseOn(address, 1).held};
  const Assessment before = model_->Assess(asked, neighbours);
  ASSERT_TRUE(model_->WouldServe(address, before, 1));

  neighbours.insert(neighbours.begin(), CaseOn(address, 2).held);
  neighbours.front().trace = nullptr;
  const Assessment behind = model_->Assess(asked, neighbours);
  EXPECT_TRUE(model_->WouldServe(address, behind, 1));
  EXPECT_EQ(behind.candidate, 1);
}

TEST_F(LearnedRiskTest, HitsComeBackAfterAFewWrongAudits) {
  const Address address = AddressOf("a");
  int topic = 0;
  const auto verdict = [&](bool wrong) {
    const Case one = CaseOn(address, ++topic);
    const Assessment assessment = model_->Assess(one.asked, {&one.held, 1});
    const Verdict given = model_->Decide(address, assessment, 0.9, /*may_audit=*/true);
    if (given == Verdict::kServe) return given;
    const std::string answer = AnswerOn(wrong ? -topic : topic);
    model_->Learn({.kind = given == Verdict::kAudit ? Lesson::Kind::kAudit : Lesson::Kind::kMiss,
                   .prompt = one.asked,
                   .answer = answer,
                   .trace = Must(model_->Trace(one.asked.text, answer)),
                   .neighbours = {&one.held, 1},
                   .assessment = assessment});
    return given;
  };
  Reopen({.audit = 0.1});
  while (verdict(/*wrong=*/true) != Verdict::kRefuse) ASSERT_LT(topic, 200);
  while (verdict(/*wrong=*/false) != Verdict::kServe) ASSERT_LT(topic, 1000);
}

TEST_F(LearnedRiskTest, ACheckLeavesTheRiskOfItsOwnError) {
  constexpr JudgeError kChecker = {0.03, 0.03};
  const Address address = AddressOf("a");
  Assessment doubted = Assess(address);
  doubted.guard = "verifier";
  doubted.risk = doubted.basis.value().risk = 0.4F;
  EXPECT_TRUE(model_->WorthChecking(address, doubted, 1, 0.5, kChecker));
  EXPECT_FALSE(model_->WorthChecking(address, doubted, 1, 0.6, kChecker));
  EXPECT_FALSE(model_->WorthChecking(address, doubted, 1, 0, {0.03, 0.5}));
  EXPECT_EQ(model_->Checked(address, doubted, {true, kChecker}, 1, false), Verdict::kServe);
  EXPECT_NEAR(model_->Stats(address.tenant).wrong_share, 0.02, 0.001);
}

TEST_F(LearnedRiskTest, ReportsRaiseTheRisk) {
  const Address address = AddressOf("a");
  const Assessment before = Assess(address);
  model_->Report(address, before, /*wrong=*/true);
  EXPECT_GT(Assess(address).risk, before.risk);
  EXPECT_EQ(model_->Stats(std::nullopt).reports_wrong, 1);
}

TEST_F(LearnedRiskTest, WhatItKeepsIsBounded) {
  const auto size_after = [&](int from, int to) {
    for (int tenant = from; tenant < to; ++tenant) Teach(AddressOf(absl::StrCat(tenant)), 1);
    return model_->Save().size();
  };
  const size_t full = size_after(0, 550);
  // Past a few hundred tenants, another one costs only its account.
  EXPECT_LT(size_after(550, 650) - full, 100 * 2000);
}

TEST_F(LearnedRiskTest, LoadsWhatItSavedAndNoText) {
  const Address address = AddressOf("a");
  Teach(address, 40);
  const float risk = Assess(address).risk;
  const std::string saved = model_->Save();
  EXPECT_THAT(saved, testing::Not(testing::HasSubstr("find")));
  Reopen();
  ASSERT_THAT(model_->Load(saved), IsOk());
  EXPECT_EQ(Assess(address).risk, risk);
  EXPECT_EQ(model_->Save(), saved);
}

TEST_F(LearnedRiskTest, LearnsAgainWhatTheFirstFormatHeld) {
  std::ifstream file("tests/data/risk_model_v1.bin", std::ios::binary);
  ASSERT_THAT(model_->Load(std::string(std::istreambuf_iterator<char>(file), {})), IsOk());
  Teach(AddressOf("a"), 40);
  EXPECT_GT(Assess(AddressOf("a")).risk, 0.1);
}

TEST_F(LearnedRiskTest, RefusesDamagedAndNewerStateUntouched) {
  Teach(AddressOf("a"), 40);
  const std::string saved = model_->Save();
  Reopen();
  const std::string fresh = model_->Save();
  for (size_t size = 1; size < saved.size(); size += 997) {
    EXPECT_THAT(model_->Load(saved.substr(0, size)), FailsWith(StatusCode::kDataLoss, "damaged"));
  }
  EXPECT_THAT(model_->Load(R"({"format": 3})"),
              FailsWith(StatusCode::kFailedPrecondition, "format 3"));
  EXPECT_EQ(model_->Save(), fresh);
}

TEST_F(LearnedRiskTest, AFixedDistanceDecidesAndTheRiskIsStillEstimated) {
  Reopen({.distance = Distance{.kind = Distance::Kind::kCosine}});
  const Address address = AddressOf("a");
  const Assessment assessment = Assess(address);
  EXPECT_NEAR(assessment.risk, 0.05, 1e-6);
  EXPECT_EQ(model_->Decide(address, assessment, 0.04, true), Verdict::kRefuse);
  EXPECT_EQ(model_->Decide(address, assessment, 0.06, true), Verdict::kServe);
  EXPECT_GT(model_->Stats(address.tenant).wrong_share, 0);
  EXPECT_EQ(model_->Stats(address.tenant).max_wrong, 0);
}

TEST_F(LearnedRiskTest, NamesABadOption) {
  EXPECT_THAT(MakeLearnedRisk({.max_wrong = 2}, embedder_, DefaultVerifier()),
              FailsWith(StatusCode::kInvalidArgument, "max_wrong is 2"));
}

}  // namespace
}  // namespace reprise
