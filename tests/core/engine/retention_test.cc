#include <malloc.h>

#include <random>

#include "tests/core/engine/fixture.h"

namespace reprise {
namespace {

class Keeping : public EngineTest {
 protected:
  // The share of cost saved, where a third of the requests reword one of 16 dear topics from
  // `first_topic` on, and the rest are cheaper and never seen again.
  double SavedShare(int requests, int first_topic) {
    double saved = 0;
    double total = 0;
    for (int i = 0; i < requests; ++i) {
      const bool popular = random_() % 3 == 0;
      const int topic = popular ? first_topic + static_cast<int>(random_() % 16) : ++last_one_off_;
      const double cost = popular ? 2 : 1;
      const Lookup lookup = Send(Ask(Topic(topic, i)), AnswerOf(Topic(topic), cost));
      total += cost;
      if (lookup.entry) saved += cost;
    }
    return saved / total;
  }

 private:
  std::mt19937 random_{7};
  int last_one_off_ = 1000;
};

TEST_F(Keeping, NothingIsDroppedOrPlannedWhileThereIsRoom) {
  Start({.capacity = 300});
  for (int i = 0; i < 300; ++i) Send(Ask(Topic(i)));
  EXPECT_EQ(engine_->Stats().entries, 300);
  EXPECT_EQ(engine_->Stats().switches, 0);
}

TEST_F(Keeping, ThePlanOutlastsOneOffPromptsThatFlushAnLru) {
  Start({.capacity = 20, .retention = Retention::kLru});
  EXPECT_LT(SavedShare(1000, 0), 0.25);
  Start({.capacity = 20});
  EXPECT_GT(SavedShare(1000, 0), 0.35);  // Holding all 16 throughout would save a half.

  const EngineStats stats = engine_->Stats();
  EXPECT_EQ(stats.entries, 20);
  EXPECT_GE(stats.switches, 3);
  EXPECT_LE(stats.switches, 10);
}

TEST_F(Keeping, ThePlanFollowsTrafficThatChanges) {
  Start({.capacity = 20});
  SavedShare(600, 0);
  SavedShare(2400, 100);
  EXPECT_GT(SavedShare(600, 100), 0.35);
}

TEST_F(Keeping, ThePlanPrefersTheDearerOfTwoEquallyPopularPrompts) {
  Start({.capacity = 11});
  const auto ask = [&](int topic) {
    return Send(Ask(Topic(topic)), AnswerOf("answer", topic < 10 ? 10 : 3)).outcome;
  };
  for (int i = 0; i < 600; ++i) ask(i % 20);
  for (int topic = 0; topic < 10; ++topic) EXPECT_EQ(ask(topic), Outcome::kExact) << topic;
}

TEST_F(Keeping, LfuKeepsTheFrequentAndLruTheRecent) {
  for (const Retention retention : {Retention::kLfu, Retention::kLru}) {
    Start({.capacity = 2, .retention = retention});
    for (const int topic : {1, 1, 1, 2, 3}) Send(Ask(Topic(topic)));
    EXPECT_EQ(OutcomeOf(Topic(1)), retention == Retention::kLfu ? Outcome::kExact : Outcome::kMiss);
  }
}

TEST_F(Keeping, AfterManyTurnoversEveryHeldEntryIsFoundAndMemoryIsFlat) {
  Start({.capacity = 40});
  for (int i = 1000; i < 1400; ++i) Send(Ask(Topic(i)));
  const int64_t bytes = engine_->Stats().bytes;
  for (int i = 1400; i < 2000; ++i) Send(Ask(Topic(i)));
  EXPECT_LT(engine_->Stats().bytes, bytes + bytes / 10);
  EXPECT_EQ(engine_->Stats().remembered_prompts, 320);

  const Engine::Page held = engine_->List({}, /*entries_only=*/true, 0, 100).value();
  ASSERT_EQ(held.records.size(), 40);
  for (const Record& record : held.records) {
    EXPECT_EQ(Look(Ask(record.text + "!")).entry_id, record.entry->id);
  }
}

TEST_F(Keeping, TheByteLimitHoldsOverAnyNumberOfScopes) {
  constexpr int64_t kLimit = 256 << 10;
  Start({.max_bytes = kLimit});
  for (int i = 0; i < 1000; ++i) {
    Send(Ask(Topic(i), std::to_string(i)), AnswerOf(std::string(i, 'x')));
    ASSERT_LE(engine_->Stats().bytes, kLimit);
  }
  EXPECT_GT(engine_->Stats().bytes, kLimit * 9 / 10);
  EXPECT_EQ(Look(Ask(Topic(999), "999")).outcome, Outcome::kExact);

  Send(Ask("huge"), AnswerOf(std::string(kLimit / 4, 'x')));
  EXPECT_EQ(OutcomeOf("huge"), Outcome::kMiss);
  EXPECT_EQ(fallbacks_.Of(Fallback::kAnswerTooLarge), 1);
}

TEST_F(Keeping, TheBytesChargedCoverTheHeapThatIsUsed) {
  const auto heap = [] { return static_cast<int64_t>(mallinfo2().uordblks + mallinfo2().hblkhd); };
  if (heap() == 0) GTEST_SKIP() << "a sanitizer has replaced the allocator";
  for (const int scopes : {1, 30, 1500}) {
    Start({});
    const int64_t before = heap();
    for (int i = 0; i < 1500; ++i) {
      Query query = Ask(Topic(i), std::to_string(i % scopes));
      query.address.family = Digest();
      query.labels.model = "a-model-with-a-long-name";
      Send(query, AnswerOf(std::string(300, 'x')));
    }
    const int64_t used = heap() - before;
    const int64_t charged = engine_->Stats().bytes;
    EXPECT_GE(charged, used) << scopes;
    EXPECT_LE(charged, used * 3 / 2) << scopes;
  }
}

TEST_F(Keeping, LessonsAreShedWhenTheyPileUpAndTheirAnswersAreStillIndexed) {
  for (int i = 0; i < 12; ++i) {
    const Query query = Ask(Topic(i));
    engine_->Store(query, Look(query), AnswerOf(std::string(1 << 20, 'x')));
  }
  EXPECT_GT(fallbacks_.Of(Fallback::kLearningShed), 0);
  engine_->Drain();
  EXPECT_EQ(OutcomeOf(Topic(11, 1)), Outcome::kSemantic);
}

}  // namespace
}  // namespace reprise
