#include "core/index/vector_index.h"

#include <algorithm>
#include <atomic>
#include <map>
#include <mutex>
#include <random>
#include <thread>
#include <vector>

#include "core/index/proximity_graph.h"
#include "tests/support/status_matchers.h"

namespace reprise {
namespace {

using ::testing::ElementsAre;
using ::testing::Field;
using ::testing::IsEmpty;

constexpr size_t kPastScanning = 5300;  // By then every row has moved into a graph.

auto HasId(uint64_t id) { return Field(&VectorIndex::Match::id, id); }

// An index, and a map that is too simple to be wrong.
class Checked {
 public:
  // By default, a number that leaves rows unaligned.
  explicit Checked(size_t dimensions = 17) : dimensions_(dimensions) {}

  PackedVector Draw() {
    std::vector<float> values(dimensions_);
    std::ranges::generate(values, [this] { return normal_(random_); });
    return PackedVector(values);
  }

  void Add(const PackedVector& vector) {
    ASSERT_THAT(index.Add(next_id_, vector), IsOk());
    held_[next_id_++] = vector;
  }

  void GrowTo(size_t size) {
    while (held_.size() < size) Add(Draw());
  }

  void ShrinkTo(size_t size) {
    while (held_.size() > size) {
      const auto chosen = held_.lower_bound(random_() % (held_.rbegin()->first + 1));
      index.Remove(chosen->first);
      held_.erase(chosen);
    }
  }

  // The share of searches that found the nearest. Whatever they return must be true.
  double Recall() {
    constexpr int kSearches = 100;
    EXPECT_EQ(index.size(), held_.size());
    int found = 0;
    for (int i = 0; i < kSearches; ++i) {
      const PackedVector query = Draw();
      float nearest = -1;
      for (const auto& [id, vector] : held_) nearest = std::max(nearest, Cosine(query, vector));
      const std::vector<VectorIndex::Match> matches = index.Search(query, 5);
      EXPECT_EQ(matches.size(), std::min<size_t>(5, held_.size()));
      EXPECT_TRUE(std::ranges::is_sorted(matches, std::greater(), &VectorIndex::Match::similarity));
      for (const auto& match : matches) {
        EXPECT_EQ(match.similarity, Cosine(query, held_.at(match.id)));
      }
      found += matches.at(0).similarity == nearest ? 1 : 0;
    }
    return found / double{kSearches};
  }

  VectorIndex index;

 private:
  const size_t dimensions_;
  std::mt19937 random_{1};
  std::normal_distribution<float> normal_;
  std::map<uint64_t, PackedVector> held_;
  uint64_t next_id_ = 0;
};

PackedVector Pack(const std::vector<float>& values) { return PackedVector(values); }

TEST(VectorIndex, OrdersBySimilarityThenId) {
  VectorIndex index;
  EXPECT_THAT(index.Search(Pack({1, 0}), 3), IsEmpty());
  ASSERT_THAT(index.Add(9, Pack({1, 1})), IsOk());
  ASSERT_THAT(index.Add(4, Pack({0, 1})), IsOk());
  ASSERT_THAT(index.Add(2, Pack({1, 1})), IsOk());
  EXPECT_THAT(index.Search(Pack({1, 0}), SIZE_MAX), ElementsAre(HasId(2), HasId(9), HasId(4)));
  EXPECT_THAT(index.Search(Pack({1, 0}), 0), IsEmpty());
  index.Remove(2);
  index.Remove(2);
  EXPECT_THAT(index.Search(Pack({1, 0}), 1), ElementsAre(HasId(9)));
}

TEST(VectorIndex, HoldsVectorsOfOneLength) {
  VectorIndex index;
  EXPECT_THAT(index.Add(1, {}), FailsWith(absl::StatusCode::kInvalidArgument, "empty"));
  ASSERT_THAT(index.Add(1, Pack({1, 0})), IsOk());
  EXPECT_THAT(index.Add(2, Pack({1, 0, 0})),
              FailsWith(absl::StatusCode::kInvalidArgument, "3 dimensions"));
  EXPECT_THAT(index.Search(Pack({1, 0, 0}), 1), IsEmpty());
  EXPECT_EQ(index.size(), 1);
  index.Remove(1);
  EXPECT_THAT(index.Add(2, Pack({1, 0, 0})), IsOk());
}

TEST(VectorIndex, OnePromptCostsLittleMoreThanItsVector) {
  VectorIndex index;
  ASSERT_THAT(index.Add(1, Pack(std::vector<float>(384, 1))), IsOk());
  EXPECT_GT(index.bytes(), 384);
  EXPECT_LT(index.bytes(), 384 + 256);
}

TEST(VectorIndex, FindsTheNearestThroughGrowthAndShrinking) {
  Checked checked;
  checked.GrowTo(4000);
  EXPECT_EQ(checked.Recall(), 1) << "scanned";
  checked.GrowTo(4500);
  EXPECT_GE(checked.Recall(), 0.99) << "moving into a graph";
  checked.GrowTo(kPastScanning);
  EXPECT_GE(checked.Recall(), 0.99) << "in a graph";
  const size_t full_bytes = checked.index.bytes();

  checked.ShrinkTo(1500);
  EXPECT_GE(checked.Recall(), 0.99) << "mostly vacant";
  checked.GrowTo(1600);
  EXPECT_GE(checked.Recall(), 0.99) << "moving into a smaller graph";
  checked.GrowTo(2000);
  // hnswlib's locks take the same room in a graph of any size.
  constexpr size_t kLockBytes = 65536 * sizeof(std::mutex);
  EXPECT_LT(checked.index.bytes() - kLockBytes, (full_bytes - kLockBytes) / 2);

  checked.ShrinkTo(100);
  EXPECT_EQ(checked.Recall(), 1) << "scanned again";
  EXPECT_LT(checked.index.bytes(), 100 * 64);
}

TEST(VectorIndex, ChurnKeepsRecallAndMemory) {
  Checked checked;
  checked.GrowTo(kPastScanning);
  checked.ShrinkTo(2800);
  const size_t bytes = checked.index.bytes();
  for (int i = 0; i < 6000; ++i) {
    checked.GrowTo(2801);
    checked.ShrinkTo(2800);
  }
  EXPECT_GE(checked.Recall(), 0.99);
  EXPECT_LE(checked.index.bytes(), bytes * 21 / 20);
}

// With so many dimensions, hundreds of rows are nearly as close as the nearest. This is a graph's
// worst case, and the one that matters least, since none of them could be a hit.
TEST(VectorIndex, FindsTheNearestWhenNothingIsClose) {
  Checked checked(96);
  checked.GrowTo(kPastScanning);
  EXPECT_GE(checked.Recall(), 0.95);
}

TEST(ProximityGraph, ReusesEverySlotEvenItsEntryPoint) {
  constexpr ProximityGraph::Slot kSlots = 300;
  Checked source;
  const auto graph = ProximityGraph::Create(source.Draw().bytes().size());
  const auto add_and_find = [&] {
    const PackedVector vector = source.Draw();
    const ProximityGraph::Slot slot = graph->Add(vector.bytes());
    EXPECT_THAT(graph->Search(vector.bytes(), 1), testing::Contains(testing::FieldsAre(slot, 1)));
  };
  for (ProximityGraph::Slot slot = 0; slot < kSlots; ++slot) add_and_find();
  for (ProximityGraph::Slot slot = 0; slot < kSlots; ++slot) {
    graph->Vacate(slot);
    add_and_find();
  }
  for (ProximityGraph::Slot slot = 0; slot < kSlots; ++slot) graph->Vacate(slot);
  for (ProximityGraph::Slot slot = 0; slot < kSlots; ++slot) add_and_find();
  EXPECT_EQ(graph->slots(), kSlots);
}

TEST(VectorIndex, EqualVectorsAreAllFoundAndHideNothing) {
  Checked checked;
  const PackedVector common = checked.Draw();
  for (size_t size = 0; size < kPastScanning; size += 2) {
    checked.Add(common);
    checked.Add(checked.Draw());
  }
  EXPECT_GE(checked.Recall(), 0.99);
  EXPECT_THAT(checked.index.Search(common, 2), ElementsAre(HasId(0), HasId(2)));
  checked.index.Remove(0);
  EXPECT_THAT(checked.index.Search(common, 2), ElementsAre(HasId(2), HasId(4)));
}

TEST(VectorIndex, ARowIsFoundWhileOthersAreAddedAndItIsMoved) {
  Checked checked;
  const PackedVector first = checked.Draw();
  checked.Add(first);
  checked.GrowTo(4000);
  std::atomic<bool> done = false;
  const std::jthread searcher([&] {
    while (!done) {
      ASSERT_THAT(checked.index.Search(first, 2), ElementsAre(HasId(0), testing::Not(HasId(0))));
    }
  });
  checked.GrowTo(kPastScanning);
  done = true;
}

}  // namespace
}  // namespace reprise
