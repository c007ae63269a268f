// Pairs of prompts through the real engine, embedder, verifier and prior.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <memory>
#include <string>

#include "absl/strings/str_cat.h"
#include "core/engine/engine.h"
#include "core/risk/learned_risk.h"
#include "tests/support/default_models.h"

namespace reprise {
namespace {

class TrapsTest : public testing::Test {
 protected:
  Query QueryOf(const std::string& text) const {
    const Digest scope = hash_.Of({scope_});
    return {.address = {scope, scope, scope, hash_.Of({scope_, text})}, .text = text};
  }

  // Asks, and stores `answer` if it is a miss.
  void Send(const std::string& text, const std::string& answer, bool refresh = false) {
    Query query = QueryOf(text);
    query.refresh = refresh;
    std::optional<Lookup> lookup = engine_->TryLookup(query);
    if (!lookup) lookup = engine_->LookupSimilar(query);
    if (!lookup->entry) engine_->Store(query, *lookup, {.body = text, .text = answer, .cost = 1});
    engine_->Drain();
  }

  // "served", or else why not.
  std::string Fate(const std::string& text) {
    const Explanation explanation = engine_->Explain(QueryOf(text));
    return explanation.outcome == Outcome::kSemantic ? "served" : explanation.reason;
  }

  // On a cache that has answered just the first. The answer quotes its prompt, as some mocks' do.
  std::string FateAfter(const std::string& first, const std::string& second) {
    scope_ = absl::StrCat(first, "\n", second);
    Send(first, absl::StrCat("You asked: ", first, " Here it is."));
    return Fate(second);
  }

  const KeyedHash hash_{"test"};
  std::string scope_;
  const std::unique_ptr<RiskModel> risk_ =
      Must(MakeLearnedRisk({}, DefaultModel(), DefaultVerifier()));
  const std::unique_ptr<Engine> engine_ =
      Must(Engine::Create({.threaded = false}, {DefaultVerifier(), *risk_}));
};

using testing::HasSubstr;

TEST_F(TrapsTest, ATemplateHitsOnlyWithTheSameSlot) {
  const auto filled = [](absl::string_view slot) {
    return absl::StrCat(
        "You label customer reviews for a furniture shop. Read the review, decide whether its tone "
        "is happy, angry or neutral, and tell which department should reply: sales, delivery or "
        "repairs. Keep to one line, and add no greeting. Review: the table came and ",
        slot, ". Give the label first.");
  };
  EXPECT_NE(FateAfter(filled("I am happy"), filled("I am angry")), "served");
  EXPECT_NE(FateAfter(filled("he left"), filled("she left")), "served");
  EXPECT_NE(FateAfter(filled("it wobbles"), filled("it barely wobbles")), "served");
  EXPECT_EQ(FateAfter(filled("it wobbles"), "Hello. " + filled("it wobbles")), "served");
}

TEST_F(TrapsTest, AnAnswerThatRepeatsItsCallersDetailIsNotLent) {
  Send("my printer keeps losing its connection, priya", "Sorry about that, Priya. Restart it.");
  EXPECT_THAT(Fate("my printer keeps losing its connection"), HasSubstr("own caller"));
}

TEST_F(TrapsTest, NorIsOneThatRepeatsAnAsideWhichTheVerifierThinksIdle) {
  const std::string plain = "How do I close a joint account?";
  for (const char* state : {"retired", "depressed", "broke", "a student"}) {
    scope_ = state;
    Send(absl::StrCat("I'm ", state, ", how do I close a joint account?"),
         absl::StrCat("Since you are ", state, ", ring the branch."));
    EXPECT_THAT(Fate(plain), HasSubstr("own caller")) << state;
  }
  scope_ = "not repeated";
  Send("Quick question, how do I close a joint account?", "Ring the branch.");
  EXPECT_EQ(Fate(plain), "served");
}

TEST_F(TrapsTest, OnlyAgreeingAnswersWithThatVeryWordOverruleTheVerifier) {
  const std::string answer = "Parcels take three days.";
  const std::string asked = "How long does delivery take for a bicycle?";
  Send("How long does delivery take?", answer);
  EXPECT_THAT(engine_->Explain(QueryOf(asked)).unmatched_asked, testing::Contains("bicycle"));
  for (const char* other : {"What is the delivery time?", "When will my delivery come?",
                            "How many days does delivery take?"}) {
    Send(other, answer, /*refresh=*/true);
  }
  EXPECT_NE(Fate(asked), "served");
  for (const char* other : {"Delivery time of a bicycle", "When will my bicycle be delivered?"}) {
    Send(other, answer, /*refresh=*/true);
  }
  EXPECT_EQ(Fate(asked), "served");
}

}  // namespace
}  // namespace reprise
