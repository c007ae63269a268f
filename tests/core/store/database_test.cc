#include "core/store/database.h"

#include <filesystem>
#include <map>
#include <random>
#include <set>
#include <string>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/store/dirty_set.h"
#include "tests/support/status_matchers.h"
#include "tests/support/temp_folder.h"

namespace reprise {
namespace {

using ::testing::ElementsAre;
using Records = std::map<Digest, std::string>;

Digest Key(int number) { return KeyedHash("test").Of({absl::StrCat(number)}); }

Records AllRecords(Database& database) {
  Records records;
  EXPECT_THAT(database.ReadRecords(
                  [&](const Digest& key, absl::string_view value) { records.emplace(key, value); }),
              IsOk());
  return records;
}

std::vector<const char*> MigrationsAnd(const char* next) {
  std::vector<const char*> scripts(Migrations().begin(), Migrations().end());
  scripts.push_back(next);
  return scripts;
}

class DatabaseTest : public testing::Test {
 protected:
  void SetUp() override {
    EXPECT_THAT(Must(Database::Open(path_)).Write({{{"state", "kept"}}, {{Key(1), "one"}}}),
                IsOk());
  }

  TempFolder folder_;
  std::string path_ = folder_ / "db";
};

TEST_F(DatabaseTest, MigratesAnOlderFormatAndRefusesANewerOneUntouched) {
  {
    Database newer = Must(Database::Open(path_, MigrationsAnd("ALTER TABLE records ADD extra")));
    EXPECT_EQ(AllRecords(newer), (Records{{Key(1), "one"}}));
  }
  std::filesystem::remove(folder_ / "db-wal");
  const std::string before = folder_.Read("db");
  EXPECT_THAT(Database::Open(path_), FailsWith(absl::StatusCode::kFailedPrecondition, "newer"));
  EXPECT_EQ(folder_.Read("db"), before);
  EXPECT_FALSE(std::filesystem::exists(folder_ / "db-wal"));
}

TEST_F(DatabaseTest, RefusesANewerFormatThatIsStillInTheLog) {
  ASSERT_THAT(Must(SqliteConnection::Open(path_)).Execute("PRAGMA user_version = 99"), IsOk());
  const std::string before = folder_.Read("db") + folder_.Read("db-wal");
  EXPECT_THAT(Database::Open(path_), FailsWith(absl::StatusCode::kFailedPrecondition, "99"));
  EXPECT_EQ(folder_.Read("db") + folder_.Read("db-wal"), before);
}

TEST_F(DatabaseTest, AFailedMigrationChangesNothing) {
  EXPECT_THAT(Database::Open(path_, MigrationsAnd("DELETE FROM records; DROP TABLE missing")),
              FailsWith(absl::StatusCode::kInternal, "missing"));
  Database database = Must(Database::Open(path_));
  EXPECT_EQ(AllRecords(database).size(), 1);
  Database::States states;
  ASSERT_THAT(database.ReadStates(states), IsOk());
  EXPECT_EQ(states.at("state"), "kept");
}

// Deleting rows moves others about, and no copy left behind may outlive its row.
TEST_F(DatabaseTest, FollowsAMapAndKeepsNoTraceOfWhatIsDeleted) {
  constexpr size_t kMarkLength = 12;
  std::mt19937 random(7);
  Records model = {{Key(1), "one"}};
  Database database = Must(Database::Open(path_));
  for (int round = 0, serial = 1'000'000; round < 16; ++round) {
    Database::Batch batch;
    for (int i = 0; i < 300; ++i) {
      const Digest key = Key(static_cast<int>(random() % 1500));
      if (random() % 10 < (round % 4 == 3 ? 9 : 2)) {
        model.erase(key);
        batch.records.emplace_back(key, std::nullopt);
        continue;
      }
      const std::string mark = absl::StrCat("mark:", ++serial);
      std::string& value = model[key] = "";
      for (size_t n = 1 + random() % (i % 10 == 0 ? 800 : 100); n > 0; --n) value += mark;
      batch.records.emplace_back(key, value);
    }
    ASSERT_THAT(database.Write(batch), IsOk());
    ASSERT_THAT(database.Sync(), IsOk());
    ASSERT_EQ(AllRecords(database), model);

    std::set<std::string> live;
    for (const auto& [key, value] : model) live.insert(value.substr(0, kMarkLength));
    const std::string bytes = folder_.Read("db") + folder_.Read("db-wal");
    for (size_t at = 0; (at = bytes.find("mark:", at)) != std::string::npos; ++at) {
      const std::string mark = bytes.substr(at, kMarkLength);
      const bool whole = bytes.compare(at + kMarkLength, kMarkLength, mark) == 0;
      ASSERT_TRUE(!whole || live.contains(mark)) << mark << " in round " << round;
    }
  }
}

TEST(DirtySet, KeepsOrderAndOverflowsIntoEverything) {
  DirtySet dirty(2);
  for (const int number : {2, 1, 2}) dirty.Add(Key(number));
  const DirtySet::Changes within = dirty.Take();
  EXPECT_THAT(within.keys, ElementsAre(Key(2), Key(1)));
  EXPECT_FALSE(within.everything);

  for (const int number : {1, 2, 3}) dirty.Add(Key(number));
  EXPECT_TRUE(dirty.Take().everything);
  EXPECT_FALSE(dirty.Take().everything);
}

}  // namespace
}  // namespace reprise
