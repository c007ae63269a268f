#include "tests/core/engine/fixture.h"
#include "tests/support/status_matchers.h"

namespace reprise {
namespace {

using Serving = EngineTest;
using testing::ElementsAre;

TEST_F(Serving, MissesThenServesARepeatAndARewording) {
  const Lookup miss = Send(Ask(Topic(1)));
  EXPECT_EQ(miss.outcome, Outcome::kMiss);
  EXPECT_EQ(OutcomeOf(Topic(1)), Outcome::kExact);

  const Lookup reworded = Send(Ask(Topic(1, 1)));
  ASSERT_EQ(reworded.outcome, Outcome::kSemantic);
  EXPECT_EQ(reworded.entry_id, miss.entry_id);
  EXPECT_EQ(reworded.entry->answer.body, Topic(1));
  EXPECT_NEAR(reworded.similarity, 0.8, 0.08);
  EXPECT_EQ(OutcomeOf(Topic(2)), Outcome::kMiss);
}

TEST_F(Serving, NeverCrossesAScope) {
  Send(Ask(Topic(1), "one"));
  Send(Ask(Topic(2), "two"));
  EXPECT_EQ(Look(Ask(Topic(1), "two")).outcome, Outcome::kMiss);
  EXPECT_EQ(Look(Ask(Topic(1, 1), "two")).outcome, Outcome::kMiss);
}

TEST_F(Serving, EmbedsNeitherInAnEmptyScopeNorARepeatedRewording) {
  EXPECT_TRUE(engine_->TryLookup(Ask(Topic(1))).has_value());
  EXPECT_EQ(embedder_.calls, 0);

  Send(Ask(Topic(1)));
  Send(Ask(Topic(1, 1)));
  const int calls = embedder_.calls;
  EXPECT_EQ(OutcomeOf(Topic(1, 1)), Outcome::kSemantic);
  EXPECT_EQ(embedder_.calls, calls);
}

TEST_F(Serving, FindsAnAnswerThatIsNotIndexedYet) {
  const Query first = Ask(Topic(1));
  engine_->Store(first, Look(first), AnswerOf("one"));
  EXPECT_EQ(engine_->Stats().unindexed_prompts, 1);
  EXPECT_EQ(Look(Ask(Topic(1, 1))).outcome, Outcome::kSemantic);
}

TEST_F(Serving, ExactOnlyNeitherBorrowsNorLends) {
  Query strict = Ask(Topic(1));
  strict.exact_only = true;
  Send(strict);
  EXPECT_EQ(Send(strict).outcome, Outcome::kExact);
  EXPECT_EQ(OutcomeOf(Topic(1, 1)), Outcome::kMiss);

  strict = Ask(Topic(1, 2));
  strict.exact_only = true;
  EXPECT_EQ(Look(strict).outcome, Outcome::kMiss);

  Answer tool_call = AnswerOf("call");
  tool_call.exact_only = true;
  Send(Ask(Topic(2)), tool_call);
  EXPECT_EQ(OutcomeOf(Topic(2, 1)), Outcome::kMiss);
}

TEST_F(Serving, TextPastTheWindowMatchesExactlyOnly) {
  const std::string shared(HashingEmbedder::kWindowBytes, 'x');
  Send(Ask(shared + " yes"));
  EXPECT_EQ(OutcomeOf(shared + " no"), Outcome::kMiss);
  EXPECT_EQ(OutcomeOf(shared + " yes"), Outcome::kExact);
}

TEST_F(Serving, HitsDoNotRenewALifetime) {
  Start({.lifetime = absl::Hours(1), .keep_stale = absl::Minutes(10)});
  Send(Ask(Topic(1)));
  clock_.Advance(absl::Minutes(59));
  EXPECT_EQ(OutcomeOf(Topic(1)), Outcome::kExact);
  EXPECT_EQ(OutcomeOf(Topic(1, 1)), Outcome::kSemantic);

  clock_.Advance(absl::Minutes(1));
  EXPECT_EQ(Look(Ask(Topic(1))).outcome, Outcome::kMiss);
  EXPECT_EQ(Look(Ask(Topic(1, 1))).outcome, Outcome::kMiss);
  EXPECT_NE(engine_->FindStale(Ask(Topic(1))), nullptr);

  clock_.Advance(absl::Minutes(10));
  EXPECT_EQ(engine_->FindStale(Ask(Topic(1))), nullptr);
  engine_->Expire();
  EXPECT_EQ(engine_->Stats().entries, 0);
  EXPECT_EQ(engine_->Stats().remembered_prompts, 1);

  clock_.Advance(absl::Hours(7));
  engine_->Expire();
  EXPECT_EQ(engine_->Stats().bytes, 0);
}

TEST_F(Serving, ARequestCanShortenALifetimeAndLimitAnAge) {
  Query brief = Ask(Topic(1));
  brief.lifetime = absl::Minutes(5);
  Send(brief);
  clock_.Advance(absl::Minutes(2));
  for (const int variant : {0, 1}) {
    Query picky = Ask(Topic(1, variant));
    picky.max_age = absl::Minutes(1);
    EXPECT_EQ(Look(picky).outcome, Outcome::kMiss);
  }
  EXPECT_EQ(OutcomeOf(Topic(1)), Outcome::kExact);
  clock_.Advance(absl::Minutes(3));
  EXPECT_EQ(OutcomeOf(Topic(1)), Outcome::kMiss);
}

TEST_F(Serving, ARefreshReplacesTheAnswerAndASlowerEarlierCallDoesNotUndoIt) {
  Query query = Ask(Topic(1));
  const Lookup slow = Look(query);
  Send(query, AnswerOf("old"));
  query.refresh = true;
  EXPECT_EQ(Send(query, AnswerOf("new")).outcome, Outcome::kMiss);
  EXPECT_FALSE(engine_->Store(query, slow, AnswerOf("older")));
  EXPECT_EQ(Look(Ask(Topic(1))).entry->answer.body, "new");
}

TEST_F(Serving, PromptsWithoutTracesDoNotCrowdOutThoseWithOne) {
  for (int n = 1; n <= 20; ++n) Send(Ask(Topic(n)));
  risk_.tracing_fails = true;
  for (int variant = 1; variant <= 20; ++variant) {
    Query nearer = Ask(Topic(0, variant));
    nearer.refresh = true;
    Send(nearer);
  }
  Look(Ask(Topic(0)));
  EXPECT_EQ(risk_.traced_neighbours, risk_.neighbours_wanted());
}

TEST_F(Serving, NoStoreLeavesNothingBehind) {
  Send(Ask(Topic(1)));
  for (const std::string& text : {Topic(1, 1), Topic(2)}) {
    Query query = Ask(text);
    query.no_store = true;
    Send(query);
  }
  EXPECT_EQ(engine_->Stats().remembered_prompts, 1);
  EXPECT_TRUE(engine_->RecentHits().empty());
}

TEST_F(Serving, AFailedEmbedderIsAMissAndAPopularPromptIsIndexedLater) {
  Send(Ask(Topic(1)));
  embedder_.down = true;
  EXPECT_EQ(OutcomeOf(Topic(2)), Outcome::kMiss);
  EXPECT_GT(fallbacks_.Of(Fallback::kEmbedderFailed), 0);

  embedder_.down = false;
  EXPECT_EQ(OutcomeOf(Topic(2)), Outcome::kExact);
  EXPECT_EQ(OutcomeOf(Topic(2, 1)), Outcome::kSemantic);
}

TEST_F(Serving, AnAuditThatFindsAnAnswerWrongKeepsItFromSuchPrompts) {
  const std::string base = "a b c d e f g h i j";
  const EntryId audited = Send(Ask(base), AnswerOf("first")).entry_id;
  risk_.audit_hits = true;
  Answer different = AnswerOf("second");
  EXPECT_EQ(Send(Ask("a b c d e f g h i x"), different).outcome, Outcome::kAudit);
  risk_.audit_hits = false;

  EXPECT_NE(Look(Ask("y z c d e f g h i j")).entry_id, audited);
  EXPECT_EQ(Look(Ask(base + "?")).entry_id, audited);
}

TEST_F(Serving, NeverAuditsAnExactRepeatOrACacheOnlyRequest) {
  risk_.audit_hits = true;
  Send(Ask(Topic(1)));
  EXPECT_EQ(OutcomeOf(Topic(1)), Outcome::kExact);
  Query rewording = Ask(Topic(1, 1));
  rewording.cache_only = true;
  EXPECT_EQ(Send(rewording).outcome, Outcome::kSemantic);
}

TEST_F(Serving, ShadowModeForwardsEverythingAndCountsWhatItWouldSave) {
  Start({.shadow = true});
  for (const std::string& text : {Topic(1), Topic(1), Topic(1, 1), Topic(1, 1)}) {
    const Lookup lookup = Send(Ask(text));
    EXPECT_EQ(lookup.outcome, Outcome::kMiss);
    EXPECT_EQ(lookup.entry, nullptr);
  }
  const EngineStats stats = engine_->Stats();
  EXPECT_EQ(stats.entries, 1);
  EXPECT_EQ(stats.shadow.exact_hits, 1);
  EXPECT_EQ(stats.shadow.semantic_hits, 2);
  EXPECT_EQ(stats.shadow.saved.usage.output_tokens, 21);
  EXPECT_THAT(risk_.lessons, ElementsAre(Lesson::Kind::kAudit, Lesson::Kind::kAudit));
}

TEST_F(Serving, ExplainsWithoutChangingAnything) {
  const EntryId id = Send(Ask(Topic(1))).entry_id;
  const Explanation near = engine_->Explain(Ask(Topic(1, 1)));
  EXPECT_EQ(near.outcome, Outcome::kSemantic);
  ASSERT_EQ(near.neighbours.size(), 1);
  EXPECT_EQ(near.neighbours[0].entry_id, id);
  EXPECT_LE(near.price * near.risk, near.cost_bound);
  EXPECT_EQ(engine_->Explain(Ask(Topic(1))).outcome, Outcome::kExact);
  EXPECT_EQ(engine_->Explain(Ask(Topic(2))).outcome, Outcome::kMiss);

  EXPECT_EQ(engine_->Snapshot(Ask(Topic(1)).address.key).value_or(Record{.hits = -1}).hits, 0);
  EXPECT_TRUE(engine_->RecentHits().empty());
}

TEST_F(Serving, NamesTheOptionThatItRejects) {
  constexpr auto kInvalid = absl::StatusCode::kInvalidArgument;
  const Engine::Parts parts{embedder_, risk_};
  EXPECT_THAT(Engine::Create({.capacity = 0}, parts), FailsWith(kInvalid, "capacity is 0"));
  EXPECT_THAT(Engine::Create({.max_bytes = 5}, parts), FailsWith(kInvalid, "memory limit is 5"));
  EXPECT_THAT(Engine::Create({.lifetime = {}}, parts), FailsWith(kInvalid, "lifetime is 0"));
}

}  // namespace
}  // namespace reprise
