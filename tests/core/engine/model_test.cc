// Seeded random operations, checked against something too simple to be wrong.
#include <algorithm>
#include <map>
#include <random>
#include <set>
#include <thread>

#include "tests/core/engine/fixture.h"
#include "tests/support/status_matchers.h"

namespace reprise {
namespace {

constexpr absl::Duration kLifetime = absl::Minutes(30);

// A plain map, searched by scanning it all.
class PlainCache {
 public:
  struct Item {
    Query query;
    PackedVector vector;
    EntryId id;
    absl::Time expires_at;
  };

  // The outcome, and the entries that would be right to serve: more than one only on a tie.
  std::pair<Outcome, std::set<EntryId>> Look(const Query& query, absl::Time now) {
    std::erase_if(items, [&](const auto& item) { return item.second.expires_at <= now; });
    if (query.refresh) return {Outcome::kMiss, {}};
    if (items.contains(query.address.key)) {
      return {Outcome::kExact, {items.at(query.address.key).id}};
    }
    const PackedVector vector = VectorOf(query.text);
    std::map<float, std::set<EntryId>> by_similarity;
    for (const auto& [key, item] : items) {
      if (item.query.address.scope != query.address.scope) continue;
      by_similarity[Cosine(vector, item.vector)].insert(item.id);
    }
    if (by_similarity.empty() || by_similarity.rbegin()->first < kServedSimilarity) {
      return {Outcome::kMiss, {}};
    }
    return {Outcome::kSemantic, by_similarity.rbegin()->second};
  }

  void Put(const Query& query, EntryId id, absl::Time now) {
    items.insert_or_assign(query.address.key,
                           Item{query, VectorOf(query.text), id, now + kLifetime});
  }

  bool Holds(EntryId id) const {
    return std::ranges::any_of(items, [id](const auto& item) { return item.second.id == id; });
  }

  std::map<Digest, Item> items;

 private:
  static PackedVector VectorOf(const std::string& text) {
    return PackedVector(Must(HashingEmbedder().Embed(text, Urgency::kRequest)));
  }
};

class Model : public EngineTest, public testing::WithParamInterface<unsigned> {
 protected:
  static Query RandomQuery(std::mt19937& random) {
    const auto pick = [&](unsigned count) { return static_cast<int>(random() % count); };
    const int topic = pick(40);
    const std::string text = Topic(topic, pick(6));
    Query query = Ask(text, std::to_string(pick(3)));
    query.labels.tags = {std::to_string(topic % 8)};
    query.refresh = pick(8) == 0;
    return query;
  }

  // Evictions are the engine's to choose, so the map learns of them and checks all else.
  void ForgetEvicted(PlainCache& plain) {
    std::erase_if(plain.items, [&](const auto& item) {
      return !engine_->Snapshot(item.first).value_or(Record()).entry;
    });
  }

  void CheckRequest(PlainCache& plain, const Query& query, int64_t capacity) {
    const auto [outcome, right_entries] = plain.Look(query, clock_.Now());
    const Lookup lookup = Send(query);
    ASSERT_EQ(lookup.outcome, outcome) << query.text;
    if (lookup.entry) {
      // A rewording keeps its entry for a while, even if a nearer one has arrived since.
      EntryId& served_before = served_[query.address.key];
      ASSERT_TRUE(right_entries.contains(lookup.entry_id) ||
                  (lookup.entry_id == served_before && plain.Holds(served_before)))
          << query.text;
      served_before = lookup.entry_id;
      return;
    }
    plain.Put(query, lookup.entry_id, clock_.Now());
    const int64_t expected = std::min(capacity, std::ssize(plain.items));
    if (std::ssize(plain.items) > capacity) ForgetEvicted(plain);
    ASSERT_EQ(std::ssize(plain.items), expected);
    ASSERT_EQ(engine_->Stats().entries, expected);
  }

 private:
  std::map<Digest, EntryId> served_;
};

TEST_P(Model, AgreesWithAPlainMapAndAnExactScan) {
  const int64_t capacity = GetParam() % 2 == 0 ? 1000 : 30;
  Start({.capacity = capacity, .lifetime = kLifetime});
  std::mt19937 random(GetParam());
  PlainCache plain;
  for (int step = 0; step < 2000 && !HasFatalFailure(); ++step) {
    SCOPED_TRACE(step);
    const Query query = RandomQuery(random);
    const unsigned action = random() % 100;
    if (action < 3) {
      clock_.Advance(absl::Minutes(random() % 10));
    } else if (action < 4) {
      Remove({.tag = query.labels.tags[0]});
      std::erase_if(plain.items, [&](const auto& item) {
        return item.second.query.labels.tags == query.labels.tags;
      });
    } else if (action < 10 && plain.items.contains(query.address.key)) {
      Remove({.id = plain.items.extract(query.address.key).mapped().id});
    } else {
      CheckRequest(plain, query, capacity);
    }
  }
}

TEST_P(Model, KeepsScopesAndLimitsUnderConcurrentUse) {
  Start({.capacity = 25, .lifetime = kLifetime}, /*threaded=*/true);
  std::atomic<int> hits = 0;
  const auto work = [&](unsigned seed) {
    std::mt19937 random(seed);
    for (int step = 0; step < 400; ++step) {
      const Query query = RandomQuery(random);
      const std::string answer = query.address.scope.Hex() + query.text.substr(0, 4);
      const Lookup lookup = Look(query);
      if (!lookup.entry) {
        engine_->Store(query, lookup, AnswerOf(answer));
      } else {
        ++hits;
        EXPECT_EQ(lookup.entry->answer.body, answer);
      }
      if (step % 97 == 0) Remove({.tag = query.labels.tags[0]});
      if (step % 31 == 0) engine_->Report({lookup.entry_id, true, query.text}).IgnoreError();
      if (step % 53 == 0) clock_.Advance(absl::Minutes(1));
      EXPECT_LE(engine_->Stats().entries, 25);
    }
  };
  {
    std::vector<std::jthread> threads;
    for (unsigned i = 0; i < 4; ++i) threads.emplace_back(work, GetParam() * 4 + i);
  }
  engine_->Drain();
  EXPECT_GT(hits, 0);
  EXPECT_GT(engine_->Stats().switches, 0);
  EXPECT_EQ(engine_->Stats().unindexed_prompts, 0);
  Remove({});
  EXPECT_EQ(engine_->Stats().bytes, 0);
}

INSTANTIATE_TEST_SUITE_P(Seeds, Model, testing::Values(1, 2, 3, 4));

}  // namespace
}  // namespace reprise
