#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <sys/resource.h>
#include <unistd.h>

#include <atomic>
#include <latch>
#include <vector>

#include "core/base/digest.h"
#include "core/base/lru_map.h"
#include "core/base/work_queue.h"

namespace reprise {
namespace {

// Stored data is addressed by these digests. The values come from Python's hmac module.
TEST(KeyedHash, IsHmacSha256OverLengthPrefixedParts) {
  EXPECT_EQ(KeyedHash("key").Of({"ab", "c"}).Hex(), "8c568fcbf2953946832018520a5eb5a6");
  EXPECT_EQ(KeyedHash(std::string(100, 'k')).Of({"ab", "c"}).Hex(),
            "dacc8294d1f33eeb9c1d640488992138");
  EXPECT_NE(KeyedHash("key").Of({"a", "bc"}), KeyedHash("key").Of({"ab", "c"}));
}

TEST(LruMap, ForgetsTheLeastRecentlyUsedKey) {
  LruMap<int, int> map(2);
  map.Put(1, 10);
  map.Put(2, 20);
  map.Find(1);
  map.Peek(2);
  map.Put(3, 30);
  EXPECT_THAT(std::vector(map.begin(), map.end()),
              testing::ElementsAre(std::pair(3, 30), std::pair(1, 10)));
}

TEST(WorkQueue, WithoutThreadsRunsInOrderOnDrainAndRefusesWhenFull) {
  WorkQueue queue({.threads = 0, .max_waiting = 2});
  std::vector<int> ran;
  EXPECT_TRUE(queue.TryPush([&] { ran.push_back(1); }));
  EXPECT_TRUE(queue.TryPush([&] { ran.push_back(2); }));
  EXPECT_FALSE(queue.TryPush([&] { ran.push_back(3); }));
  EXPECT_TRUE(ran.empty());
  queue.Drain();
  EXPECT_THAT(ran, testing::ElementsAre(1, 2));
}

TEST(WorkQueue, DrainWaitsForEveryThread) {
  std::atomic<int> ran = 0;
  WorkQueue queue({.name = "test", .threads = 3});
  for (int i = 0; i < 500; ++i) ASSERT_TRUE(queue.TryPush([&] { ++ran; }));
  queue.Drain();
  EXPECT_EQ(ran, 500);
}

TEST(WorkQueue, OnlyABackgroundQueuesThreadsGiveWay) {
  const auto niceness_of = [](bool background) {
    int niceness = 0;
    WorkQueue queue({.name = "test", .background = background});
    EXPECT_TRUE(queue.TryPush([&] { niceness = getpriority(PRIO_PROCESS, gettid()); }));
    queue.Drain();
    return niceness;
  };
  const int own = getpriority(PRIO_PROCESS, gettid());
  EXPECT_GE(niceness_of(true), 10);
  EXPECT_EQ(niceness_of(false), own);
}

// A wake-up that went astray would leave a round waiting for ever.
TEST(WorkQueue, WakesAThreadForEachTask) {
  WorkQueue queue({.name = "test", .threads = 3});
  for (int round = 0; round < 200; ++round) {
    std::latch all_running(3);
    for (int i = 0; i < 3; ++i) ASSERT_TRUE(queue.TryPush([&] { all_running.arrive_and_wait(); }));
    queue.Drain();
    EXPECT_TRUE(all_running.try_wait());
  }
}

}  // namespace
}  // namespace reprise
