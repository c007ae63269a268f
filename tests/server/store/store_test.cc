#include <sys/resource.h>

#include <array>
#include <atomic>
#include <csignal>
#include <memory>
#include <random>
#include <string>

#include "absl/strings/str_cat.h"
#include "core/engine/engine.h"
#include "core/risk/fixed_risk.h"
#include "server/store/store_setup.h"
#include "server/transfer/record_proto.h"
#include "tests/support/hashing_embedder.h"
#include "tests/support/status_matchers.h"
#include "tests/support/temp_folder.h"

namespace reprise::server {
namespace {

using ::testing::HasSubstr;
using ::testing::Not;
constexpr const char* kFile = "reprise.db";

class Counters final : public Telemetry {
 public:
  void Count(Fallback fallback, absl::string_view /*cause*/) override {
    ++counts_[static_cast<size_t>(fallback)];
  }
  int operator[](Fallback fallback) const { return counts_[static_cast<size_t>(fallback)]; }

 private:
  std::array<std::atomic<int>, kFallbackNames.size()> counts_{};
};

// One run of an engine on a data folder.
struct Session {
  explicit Session(const StoreOptions& options)
      : key(options.scope_key),
        engine(Must(Engine::Create({.capacity = 1'000'000, .threaded = false},
                                   {embedder, *risk, clock, counters}))),
        store(StartStore(options, key, *engine, *risk, embedder, counters)) {}

  void Put(int number) {
    const std::string text = absl::StrCat("prompt ", number, ".");
    const Digest digest = key.hash().Of({text});
    const Query query{.address = {.key = digest},
                      .text = text,
                      .labels = {.tags = {number % 2 == 0 ? "even" : "odd"}},
                      .exact_only = true};
    const std::string answer = absl::StrCat("answer ", number, ".");
    EXPECT_TRUE(engine->Store(query, engine->SkipLookup(query), {answer, answer}));
  }
  void PutMany(int count) {
    for (int number = 0; number < count; ++number) Put(number);
  }
  void PurgeOdd() const { EXPECT_THAT(engine->Remove({.selector = {.tag = "odd"}}), IsOk()); }
  absl::Status Flush() const { return (*store)->Flush(); }
  int64_t entries() const { return engine->Stats().entries; }

  HashingEmbedder embedder;
  ManualClock clock;
  Counters counters;
  ScopeKey key;
  std::unique_ptr<RiskModel> risk = MakeFixedRisk({});
  std::unique_ptr<Engine> engine;
  absl::StatusOr<std::unique_ptr<Store>> store;
};

// While it lives, no file of this process can be written.
class FullDisk {
 public:
  FullDisk() : handler_(std::signal(SIGXFSZ, SIG_IGN)) {
    getrlimit(RLIMIT_FSIZE, &before_);
    const rlimit nothing{0, before_.rlim_max};
    setrlimit(RLIMIT_FSIZE, &nothing);
  }
  ~FullDisk() {
    setrlimit(RLIMIT_FSIZE, &before_);
    (void)std::signal(SIGXFSZ, handler_);
  }

 private:
  void (*handler_)(int);
  rlimit before_{};
};

class StoreTest : public testing::Test {
 protected:
  TempFolder folder_;
  StoreOptions options_{.data_dir = folder_.path()};
};

TEST_F(StoreTest, APurgeOnAFullDiskIsNotConfirmedUntilItIsWritten) {
  {
    Session run(options_);
    run.PutMany(100);
    ASSERT_THAT(run.Flush(), IsOk());
    {
      const FullDisk full;
      run.Put(100);
      run.PurgeOdd();
      EXPECT_THAT(run.Flush(), FailsWith(absl::StatusCode::kResourceExhausted, kFile));
      EXPECT_FALSE((*run.store)->healthy());
    }
    ASSERT_THAT(run.Flush(), IsOk());
    EXPECT_TRUE((*run.store)->healthy());
    EXPECT_GT(run.counters[Fallback::kStoreFailed], 0);
    const std::string bytes = folder_.Read(kFile) + folder_.Read("reprise.db-wal");
    EXPECT_THAT(bytes, HasSubstr("answer 100."));
    EXPECT_THAT(bytes, Not(HasSubstr("answer 51.")));
  }
  EXPECT_EQ(Session(options_).entries(), 51);
}

TEST_F(StoreTest, StartsOnAFullDiskWithOrWithoutAFile) {
  for (const int held : {0, 10}) {
    std::optional<FullDisk> full(std::in_place);
    Session run(options_);
    ASSERT_THAT(run.store, IsOk());
    EXPECT_EQ(run.entries(), held);
    run.PutMany(10);
    full.reset();
    EXPECT_THAT(run.Flush(), IsOk());
  }
}

TEST_F(StoreTest, MoreChangesThanItCanListAreAllWritten) {
  constexpr int kCount = 101'000;
  {
    Session run(options_);
    run.PutMany(10);
    ASSERT_THAT(run.Flush(), IsOk());
    {
      const FullDisk full;
      for (int number = 10; number < kCount; ++number) run.Put(2 * number);
      run.PurgeOdd();
    }
    EXPECT_THAT(run.Flush(), IsOk());
  }
  EXPECT_EQ(Session(options_).entries(), kCount - 5);
}

TEST_F(StoreTest, DamageAnywhereLosesEntriesButNeverChangesOne) {
  Session(options_).PutMany(300);
  const std::string sound = folder_.Read(kFile);
  std::mt19937 random(11);
  int set_aside = 0;
  for (int round = 0; round < 60; ++round) {
    const TempFolder folder;
    std::string damaged = sound;
    const size_t at = round < 20 ? round * 5 : random() % sound.size();
    if (round % 7 == 6) damaged.resize(at);
    if (round % 7 != 6) damaged[at] = static_cast<char>(damaged[at] ^ (1 << random() % 8));
    folder.Write(kFile, damaged);

    const Session run({.data_dir = folder.path()});
    if (absl::IsFailedPrecondition(run.store.status())) {  // The format number was hit.
      EXPECT_THAT(run.store.status().message(), HasSubstr("newer"));
      continue;
    }
    ASSERT_THAT(run.store, IsOk()) << round;
    EXPECT_THAT(run.Flush(), IsOk()) << round;
    for (const Record& record : Must(run.engine->List({}, true, 0, 1000)).records) {
      EXPECT_EQ(record.entry->answer.body, "answer" + record.text.substr(6));
      EXPECT_EQ(record.address.key, run.key.hash().Of({record.text})) << round;
    }
    if (run.counters[Fallback::kStoreDamaged] == 0) {
      EXPECT_EQ(run.entries(), 300) << round;
    } else {
      EXPECT_EQ(folder.Read("reprise.db.damaged-1"), damaged) << round;
      ++set_aside;
    }
  }
  EXPECT_GT(set_aside, 10);  // Most of the file is padding, where damage does no harm.
}

TEST_F(StoreTest, DamageToOneRowCostsNoOther) {
  const auto state = [](const char* value) { return [value] { return std::string(value); }; };
  {
    Session run(options_);
    run.PutMany(10);
    (*run.store)->Keep("first", state("the first state"));
    (*run.store)->Keep("second", state("the second state"));
  }
  int damaged_files = 0;
  for (const auto& [victim, entries] : {std::pair("the first state", 10), {"answer 3.", 9}}) {
    std::string bytes = folder_.Read(kFile);
    bytes.at(bytes.find(victim)) ^= 1;
    folder_.Write(kFile, bytes);
    EXPECT_EQ(Session(options_).counters[Fallback::kStoreDamaged], 1);
    EXPECT_EQ(folder_.Read(absl::StrCat("reprise.db.damaged-", ++damaged_files)), bytes);

    const Session run(options_);
    EXPECT_EQ(run.entries(), entries);
    EXPECT_EQ((*run.store)->Kept("first"), std::nullopt);
    EXPECT_EQ((*run.store)->Kept("second"), "the second state");
  }
}

TEST_F(StoreTest, KeepsAGeneratedKeyAndNeverASuppliedOne) {
  constexpr auto kRefused = absl::StatusCode::kFailedPrecondition;
  const std::string generated = Session(options_).key.generated().value_or("");
  EXPECT_EQ(Session(options_).key.generated(), generated);
  EXPECT_THAT(Session({folder_.path(), "some other long secret"}).store,
              FailsWith(kRefused, "leave out --scope-key"));

  EXPECT_THAT(Session({folder_.path(), generated}).store, IsOk());
  EXPECT_THAT(folder_.Read(kFile), Not(HasSubstr(generated)));
  EXPECT_THAT(Session(options_).store, FailsWith(kRefused, "supply the same --scope-key"));
  EXPECT_THAT(Session({"", "short"}).store,
              FailsWith(absl::StatusCode::kInvalidArgument, "at least 16"));
}

TEST(RecordProto, KeepsEveryFieldAndNothingOfAnotherEmbedder) {
  const KeyedHash hash("test");
  const absl::Time time = absl::FromUnixNanos(1'800'000'000'123'456'789);
  const Labels labels{"tenant", "space", "model", {"a", "b"}};
  const Record record{.address = {hash.Of({"1"}), hash.Of({"2"}), hash.Of({"3"}), hash.Of({"4"})},
                      .text = "é",
                      .labels = labels,
                      .asked_at = time,
                      .exact_only = true,
                      .vector = PackedVector(std::array{0.6F, 0.8F}),
                      .trace = std::make_shared<AnswerTrace>(
                          AnswerTrace{PackedVector(std::array{0.8F, 0.6F}), "\xFFmarks"}),
                      .arrivals = 2.5,
                      .costs = {3, 4},
                      .entry = std::make_shared<Entry>(Entry{5,
                                                             {"\xFF", "text", {6, 7}, 8, 9, true},
                                                             labels,
                                                             time,
                                                             time + absl::Seconds(1),
                                                             absl::InfiniteFuture()}),
                      .in_main_set = true,
                      .wrong_at_similarity = 0.5,
                      .hits = 10};
  const v1::StoredRecord stored = ToStored(record, "ours");

  const Record same = Must(FromStored(stored, "ours"));
  EXPECT_EQ(ToStored(same, "ours").DebugString(), stored.DebugString());
  EXPECT_EQ(same.asked_at, time);
  EXPECT_EQ(same.vector, record.vector);
  EXPECT_EQ(same.trace->marks, "\xFFmarks");
  EXPECT_EQ(same.entry->expires_at, absl::InfiniteFuture());

  const Record other = Must(FromStored(stored, "theirs"));
  EXPECT_TRUE(other.vector.empty());
  EXPECT_EQ(other.trace, nullptr);
  EXPECT_EQ(other.wrong_at_similarity, 1);
  EXPECT_EQ(other.entry->answer.text, "text");
}

TEST(RecordProto, AnAnswerKeepsItsFormatAndOneWithoutIsChat) {
  const Answer answer{.body = "body", .replay_form = ReplayForm::kStreamOnly, .wire_format = "new"};
  v1::StoredRecord stored =
      ToStored({.entry = std::make_shared<const Entry>(Entry{.id = 1, .answer = answer})}, "ours");
  const Record same = Must(FromStored(stored, "ours"));
  EXPECT_EQ(same.entry->answer.wire_format, "new");
  EXPECT_EQ(same.entry->answer.replay_form, ReplayForm::kStreamOnly);

  stored.mutable_entry()->clear_wire_format();
  stored.mutable_entry()->clear_replay_only();
  const Record released = Must(FromStored(stored, "ours"));
  EXPECT_EQ(released.entry->answer.wire_format, "chat");
  EXPECT_EQ(released.entry->answer.replay_form, ReplayForm::kEither);
  EXPECT_FALSE(ToStored(released, "ours").entry().has_wire_format());
}

}  // namespace
}  // namespace reprise::server
