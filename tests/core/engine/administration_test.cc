#include <set>

#include "tests/core/engine/fixture.h"
#include "tests/support/status_matchers.h"

namespace reprise {
namespace {

class Administration : public EngineTest {
 protected:
  Record RecordOf(const std::string& text) {
    return engine_->Snapshot(Ask(text).address.key).value_or(Record());
  }

  // As an operator loads it: with no times, counts or vector, and perhaps no answer.
  static Record Loaded(const std::string& text, const std::optional<Answer>& answer) {
    return {.address = Ask(text).address,
            .text = text,
            .entry = answer ? std::make_shared<const Entry>(Entry{.answer = *answer}) : nullptr};
  }
};

TEST_F(Administration, PurgesOnlyWhatIsSelected) {
  Query tagged = Ask(Topic(1));
  tagged.labels.tags = {"news", "draft"};
  Query spaced = Ask(Topic(2));
  spaced.labels.name_space = "docs";
  const Query others = Ask(Topic(3), "other");
  for (const Query& query : {tagged, spaced, others, Ask(Topic(4)), Ask(Topic(5))}) Send(query);
  const EntryId id = Send(Ask(Topic(6))).entry_id;

  EXPECT_EQ(Remove({.tag = "draft"}), 1);
  EXPECT_EQ(Remove({.name_space = "docs"}), 1);
  EXPECT_EQ(Remove({.id = id, .tenant = others.address.tenant}), 0);
  EXPECT_EQ(Remove({.tenant = others.address.tenant}), 1);
  EXPECT_EQ(Remove({.near_text = Topic(4, 1), .min_similarity = kServedSimilarity}), 1);
  EXPECT_EQ(Remove({.id = id}), 1);
  EXPECT_EQ(OutcomeOf(Topic(5)), Outcome::kExact);
  EXPECT_EQ(Remove({}), 1);
  engine_->Drain();
  EXPECT_EQ(engine_->Stats().bytes, 0);
}

TEST_F(Administration, APurgeBySimilarityReachesPromptsThatWereNeverEmbedded) {
  Query strict = Ask(Topic(1));
  strict.exact_only = true;
  Send(strict);
  EXPECT_EQ(Remove({.near_text = Topic(1, 1), .min_similarity = kServedSimilarity}), 1);
}

TEST_F(Administration, APurgedAnswerDoesNotComeBackFromACallInFlight) {
  const EntryId id = Send(Ask(Topic(1))).entry_id;
  Query refresh = Ask(Topic(1));
  refresh.refresh = true;
  const Lookup refreshing = Look(refresh);
  const Lookup unrelated = Look(Ask(Topic(2)));
  const Lookup overtaken = Look(Ask(Topic(3)));

  Remove({.id = id});
  EXPECT_FALSE(engine_->Store(refresh, refreshing, AnswerOf("again")));
  EXPECT_TRUE(engine_->Store(Ask(Topic(2)), unrelated, AnswerOf("kept")));
  Remove({});
  EXPECT_FALSE(engine_->Store(Ask(Topic(3)), overtaken, AnswerOf("late")));

  // The clock has not moved, and yet what is asked from now on is kept.
  Send(Ask(Topic(3)));
  EXPECT_EQ(OutcomeOf(Topic(3)), Outcome::kExact);
}

TEST_F(Administration, APurgeClearsRememberedRewordingsAndRecentHits) {
  Send(Ask(Topic(1)));
  Send(Ask(Topic(1, 1)));
  ASSERT_EQ(engine_->RecentHits().size(), 1);
  Remove({});
  EXPECT_TRUE(engine_->RecentHits().empty());
  EXPECT_EQ(OutcomeOf(Topic(1, 1)), Outcome::kMiss);
}

TEST_F(Administration, APurgeHoldsAgainstAPeerEvenOnceItHasLeftTheLogButNotAgainstAnImport) {
  Send(Ask(Topic(1)));
  const Record record = RecordOf(Topic(1));
  Remove({});
  EXPECT_TRUE(engine_->IsPurged(record));
  for (int i = 0; i < 2100; ++i) Remove({.tag = "unused"});
  EXPECT_FALSE(engine_->Restore(record, Origin::kPeer));
  EXPECT_TRUE(engine_->Restore(record, Origin::kLocal));
  EXPECT_EQ(OutcomeOf(Topic(1)), Outcome::kExact);
}

TEST_F(Administration, ALatePurgeSparesNewerAnswers) {
  Send(Ask(Topic(1)));
  const absl::Time purged_at = clock_.Now() + absl::Seconds(1);
  clock_.Advance(absl::Seconds(2));
  Send(Ask(Topic(2)));
  EXPECT_EQ(Must(engine_->Remove({.at = purged_at}, Origin::kPeer)), 1);
  EXPECT_EQ(OutcomeOf(Topic(2)), Outcome::kExact);
}

TEST_F(Administration, NoLaterPurgeOfAnIdUndoesAnEarlierOne) {
  Send(Ask(Topic(1)));
  const Record record = RecordOf(Topic(1));
  const EntryId id = record.entry->id;
  Start({});
  clock_.Advance(absl::Seconds(1));
  Remove({.id = id});
  Remove({.id = id, .tag = "another"});
  ASSERT_THAT(engine_->Remove({{.id = id}, record.asked_at - absl::Seconds(1)}, Origin::kPeer),
              IsOk());
  EXPECT_FALSE(engine_->Restore(record, Origin::kPeer));
}

TEST_F(Administration, AnAnswerThatWasImportedAgainCanBePurgedAgainBeforeItArrives) {
  Send(Ask(Topic(1)));
  Record record = RecordOf(Topic(1));
  Remove({.id = record.entry->id});
  record.asked_at += absl::Seconds(1);  // Another replica imports it.
  EXPECT_FALSE(engine_->IsPurged(record));
  clock_.Advance(absl::Seconds(2));
  Remove({.id = record.entry->id});
  EXPECT_FALSE(engine_->Restore(record, Origin::kPeer));
}

TEST_F(Administration, APurgeReachesAnAnswerDatedByAClockThatWasAhead) {
  Send(Ask(Topic(1)));
  Record record = RecordOf(Topic(1));
  record.asked_at += absl::Hours(5);
  for (const Origin origin : {Origin::kStore, Origin::kPeer}) {
    Start({});
    ASSERT_TRUE(engine_->Restore(record, origin));
    EXPECT_EQ(Remove({}), 1);
  }
}

TEST_F(Administration, ALoadedExactOnlyAnswerIsNotLentThoughItsPromptWasIndexed) {
  Send(Ask(Topic(1)));
  Record record = Loaded(Topic(1), AnswerOf("private"));
  record.exact_only = true;
  ASSERT_TRUE(engine_->Restore(record, Origin::kLocal));
  EXPECT_EQ(Send(Ask(Topic(1))).entry->answer.body, "private");
  EXPECT_EQ(OutcomeOf(Topic(1, 1)), Outcome::kMiss);
}

TEST_F(Administration, PromptsLoadedWithoutAnAnswerDoNotHideOneWithIt) {
  const EntryId id = Send(Ask(Topic(1))).entry_id;
  // More of them than the risk model wants neighbours, and all nearer to the rewording.
  for (int i = 0; i < 40; ++i) {
    engine_->Restore(Loaded(Topic(1, 1) + " x" + std::to_string(i), std::nullopt), Origin::kLocal);
  }
  engine_->Drain();
  EXPECT_EQ(engine_->Explain(Ask(Topic(1, 1))).neighbours.size(), 1);
  EXPECT_EQ(Look(Ask(Topic(1, 1))).entry_id, id);
}

TEST_F(Administration, AnAnswerLoadedWithoutACostServesRewordingsBesideDearTraffic) {
  ASSERT_TRUE(engine_->Restore(Loaded(Topic(1), AnswerOf("short", 1)), Origin::kLocal));
  EXPECT_EQ(OutcomeOf(Topic(1, 1)), Outcome::kSemantic);
  Send(Ask(Topic(2)), AnswerOf("long", 1000));
  EXPECT_EQ(OutcomeOf(Topic(1, 2)), Outcome::kSemantic);
}

TEST_F(Administration, ARestoredRecordServesRepeatsAtOnceAndIsEmbeddedAgain) {
  const EntryId id = Send(Ask(Topic(1))).entry_id;
  Record record = RecordOf(Topic(1));
  record.vector = {};
  Start({.lifetime = absl::Minutes(1)});
  ASSERT_TRUE(engine_->Restore(record, Origin::kStore));
  ASSERT_TRUE(engine_->Restore(record, Origin::kPeer));
  EXPECT_EQ(engine_->Stats().entries, 1);
  EXPECT_EQ(Send(Ask(Topic(1))).entry_id, id);
  EXPECT_EQ(Send(Ask(Topic(1, 1))).entry_id, id);
  clock_.Advance(absl::Minutes(1));
  EXPECT_EQ(OutcomeOf(Topic(1)), Outcome::kMiss);
}

TEST_F(Administration, ANewAnswerIsNotLearnedFromBehindAWholeRestoredCache) {
  constexpr int kRestored = 200;
  struct Watcher final : ChangeListener {
    explicit Watcher(const SteeredRisk& risk) : risk(risk) {}
    void OnAnswered(const Digest& /*key*/) override { traces_by_then = risk.traces; }
    const SteeredRisk& risk;
    int traces_by_then = kRestored;
  } watcher(risk_);

  for (int i = 0; i < kRestored; ++i) {
    Record record = Loaded(Topic(i), AnswerOf("stored"));
    record.asked_at = clock_.Now();
    ASSERT_TRUE(engine_->Restore(record, Origin::kStore));
  }
  engine_->AddListener(watcher);
  Send(Ask(Topic(kRestored)));
  engine_->RemoveListener(watcher);
  EXPECT_LT(watcher.traces_by_then, 10);
  EXPECT_GT(risk_.traces, kRestored);
  EXPECT_EQ(engine_->Stats().unindexed_prompts, 0);
}

TEST_F(Administration, AnOlderRecordDoesNotReplaceANewerAnswer) {
  Query query = Ask(Topic(1));
  Send(query, AnswerOf("old"));
  const Record old = RecordOf(Topic(1));
  clock_.Advance(absl::Seconds(1));
  query.refresh = true;
  Send(query, AnswerOf("new"));
  engine_->Restore(old, Origin::kPeer);
  EXPECT_EQ(Look(Ask(Topic(1))).entry->answer.body, "new");
}

TEST_F(Administration, AWrongReportSendsThatPromptUpstreamAndTeachesOnce) {
  const EntryId id = Send(Ask(Topic(1))).entry_id;
  Send(Ask(Topic(1, 1)));
  const Feedback feedback{.entry_id = id, .prompt = Topic(1, 1)};
  ASSERT_THAT(engine_->Report(feedback), IsOk());
  ASSERT_THAT(engine_->Report(feedback), IsOk());
  EXPECT_EQ(risk_.wrong_reports, 1);
  EXPECT_TRUE(engine_->RecentHits()[0].reported_wrong);
  EXPECT_EQ(OutcomeOf(Topic(1, 1)), Outcome::kMiss);
  EXPECT_EQ(OutcomeOf(Topic(1, 1)), Outcome::kExact);
  EXPECT_EQ(Send(Ask(Topic(1))).entry_id, id);
}

TEST_F(Administration, ARightReportTeachesOnceAndCanBeTakenBack) {
  const EntryId id = Send(Ask(Topic(1))).entry_id;
  Send(Ask(Topic(1, 1)));
  for (const bool wrong : {false, false, true}) {
    ASSERT_THAT(engine_->Report({.entry_id = id, .wrong = wrong, .prompt = Topic(1, 1)}), IsOk());
  }
  EXPECT_EQ(risk_.right_reports, 1);
  EXPECT_EQ(risk_.wrong_reports, 1);
}

TEST_F(Administration, AWrongReportWithoutAPromptPurgesAndOnlyItsTenantMayMakeOne) {
  const EntryId id = Send(Ask(Topic(1))).entry_id;
  EXPECT_THAT(engine_->Report({.entry_id = id, .tenant = Ask("", "other").address.tenant}),
              FailsWith(absl::StatusCode::kNotFound, FormatEntryId(id)));
  ASSERT_THAT(engine_->Report({.entry_id = id, .wrong = false}), IsOk());
  EXPECT_EQ(OutcomeOf(Topic(1)), Outcome::kExact);
  ASSERT_THAT(engine_->Report({.entry_id = id}), IsOk());
  EXPECT_EQ(OutcomeOf(Topic(1)), Outcome::kMiss);
}

TEST_F(Administration, PagesListEveryEntryOnce) {
  for (int i = 0; i < 300; ++i) Send(Ask(Topic(i), std::to_string(i)));
  std::multiset<std::string> listed;
  uint64_t cursor = 0;
  do {
    const Engine::Page page = Must(engine_->List({}, /*entries_only=*/true, cursor, 7));
    for (const Record& record : page.records) listed.insert(record.text);
    cursor = page.next;
  } while (cursor != 0);
  ASSERT_EQ(listed.size(), 300);
  for (int i = 0; i < 300; ++i) EXPECT_EQ(listed.count(Topic(i)), 1);
}

}  // namespace
}  // namespace reprise
