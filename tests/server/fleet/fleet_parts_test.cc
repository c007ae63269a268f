// The fleet as a whole is tested against Redis, in tests/e2e/test_fleet.py.
#include <algorithm>
#include <random>
#include <vector>

#include "server/fleet/purge_ledger.h"
#include "server/fleet/redis_endpoint.h"
#include "tests/support/status_matchers.h"

namespace reprise::server {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::Not;

PurgeLedger::Item At(int second, Selector selector) {
  const absl::Time at = absl::FromUnixSeconds(second);
  return PurgeLedger::MakeItem({{std::move(selector), at}, at + absl::Seconds(1000)});
}

bool Covers(const PurgeLedger& ledger, const PurgeLedger::Item& purge) {
  return std::ranges::any_of(ledger.All(), [&](const std::string& bytes) {
    const PurgeLedger::Item held = Must(PurgeLedger::ParseItem(bytes));
    return bytes == purge.bytes || (!held.purge.selector.id && held.purge.at >= purge.purge.at &&
                                    held.keep_until >= purge.keep_until);
  });
}

TEST(PurgeLedger, StaysBoundedConvergesAndNeverLosesAPurge) {
  constexpr size_t kLimit = 16;
  std::mt19937 random(3);
  PurgeLedger a(kLimit);
  PurgeLedger b(kLimit);
  std::vector<PurgeLedger::Item> made;
  const auto merge = [](const PurgeLedger& from, PurgeLedger& to) {
    for (const std::string& bytes : from.All()) to.Add(Must(PurgeLedger::ParseItem(bytes)), true);
  };
  for (EntryId id = 1; id <= 300; ++id) {
    made.push_back(At(static_cast<int>(id / 3 + random() % 5), {.id = id}));
    (random() % 2 == 0 ? a : b).Add(made.back(), false);
    ASSERT_LE(std::max(a.All().size(), b.All().size()), kLimit);
    if (id % 25 != 0) continue;
    merge(a, b);
    merge(b, a);
    ASSERT_EQ(a.All(), b.All());
    for (const PurgeLedger::Item& purge : made) ASSERT_TRUE(Covers(a, purge)) << id;
  }
}

TEST(PurgeLedger, APurgeOfEverythingStandsInForOlderOnes) {
  PurgeLedger ledger(16);
  const std::vector purges = {At(1, {.tag = "a"}), At(3, {.tag = ""}), At(2, {})};
  for (const PurgeLedger::Item& purge : purges) ledger.Add(purge, false);
  EXPECT_FALSE(ledger.Lacks(purges[0]));
  EXPECT_THAT(ledger.TakeUnsent(), ElementsAre(purges[2].bytes, purges[1].bytes));
  EXPECT_THAT(ledger.TakeUnsent(), ElementsAre());

  ledger.SetInRedis({purges[2].bytes});
  EXPECT_THAT(ledger.TakeUnsent(), ElementsAre(purges[1].bytes));
  ledger.DropExpired(absl::FromUnixSeconds(1003));
  EXPECT_THAT(ledger.All(), ElementsAre(purges[1].bytes));
}

PurgeLedger::Item Lasting(int second, Selector selector) {
  return PurgeLedger::MakeItem(
      {{std::move(selector), absl::FromUnixSeconds(second)}, absl::InfiniteFuture()});
}

TEST(PurgeLedger, FoldingSparesPinsAndKeepsThePurgesThatRemovedThem) {
  PurgeLedger ledger(16);
  const PurgeLedger::Item lasting = Lasting(1, {.tag = "faq"});
  ledger.Add(lasting, false);
  for (int second = 2; second < 100; ++second) ledger.Add(At(second, {.tag = "a"}), false);
  EXPECT_LE(ledger.All().size(), 16);
  EXPECT_EQ(ledger.All()[0], lasting.bytes);
  EXPECT_EQ(Must(PurgeLedger::ParseItem(ledger.All()[1])).purge.selector.pinned, false);

  ledger.Add(At(100, {}), false);
  ledger.DropExpired(absl::FromUnixSeconds(1'000'000));
  EXPECT_THAT(ledger.All(), ElementsAre(lasting.bytes));
}

TEST(PurgeLedger, StaysBoundedWhenEveryPurgeIsLasting) {
  PurgeLedger ledger(16);
  for (int second = 1; second < 100; ++second) ledger.Add(Lasting(second, {.tag = "a"}), false);
  EXPECT_LE(ledger.All().size(), 16);
  const PurgeLedger::Item fold = Must(PurgeLedger::ParseItem(ledger.All()[0]));
  EXPECT_TRUE(fold.purge.selector.selects_all());
  EXPECT_EQ(fold.keep_until, absl::InfiniteFuture());
}

TEST(RedisEndpoint, ReadsEveryPartOfAUrl) {
  const RedisEndpoint full =
      Must(RedisEndpoint::Create({.url = "rediss://me:p%40ss@[::1]:7000/3"}));
  EXPECT_EQ(full.Name(), "[::1]:7000");
  EXPECT_EQ(full.user, "me");
  EXPECT_EQ(full.password, "p@ss");
  EXPECT_EQ(full.database, 3);
  EXPECT_NE(full.tls, nullptr);

  const RedisEndpoint bare = Must(RedisEndpoint::Create({.url = "redis://pass@localhost"}));
  EXPECT_EQ(bare.Name(), "localhost:6379");
  EXPECT_EQ(bare.user, "");
  EXPECT_EQ(bare.password, "pass");
  EXPECT_EQ(bare.tls, nullptr);
}

TEST(RedisEndpoint, RefusesABadUrlWithoutRepeatingIt) {
  for (const char* url : {"hush:6379", "http://:hush@localhost", "redis://:hush@localhost/x",
                          "redis://:hush@", "redis://me:1#hush@localhost",
                          "redis://me:1/hush@localhost", "redis://:hush@localhost:99999"}) {
    const absl::Status status = RedisEndpoint::Create({.url = url}).status();
    EXPECT_THAT(status, FailsWith(absl::StatusCode::kInvalidArgument, "--redis must")) << url;
    EXPECT_THAT(std::string(status.message()), Not(HasSubstr("hush")));
  }
  EXPECT_THAT(RedisEndpoint::Create({.url = "redis://localhost", .ca_file = "ca.pem"}),
              FailsWith(absl::StatusCode::kInvalidArgument, "rediss://"));
  EXPECT_THAT(RedisEndpoint::Create({.url = "rediss://localhost", .ca_file = "missing.pem"}),
              FailsWith(absl::StatusCode::kInvalidArgument, "missing.pem: No such file"));
}

}  // namespace
}  // namespace reprise::server
