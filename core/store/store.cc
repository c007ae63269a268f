// The engine is the truth, and the file follows it. One invariant carries every promise: a row that
// differs from the engine has its key in the dirty set. A write takes keys out, asks the engine how
// each stands now, and puts them back if it fails. So a Flush that succeeds has deleted whatever
// was purged before it, and recovering from a full disk or a damaged file is just another write.
#include "core/store/store.h"

#include <algorithm>
#include <atomic>
#include <condition_variable>
#include <filesystem>
#include <map>
#include <span>
#include <thread>
#include <utility>
#include <vector>

#include "absl/strings/str_cat.h"
#include "core/base/clock.h"
#include "core/base/mutex.h"
#include "core/base/status.h"
#include "core/engine/engine.h"
#include "core/io/private_file.h"
#include "core/store/database.h"
#include "core/store/dirty_set.h"
#include "core/store/folder_lock.h"
#include "core/store/side_store.h"

namespace reprise {
namespace {

constexpr const char* kFileName = "reprise.db";
constexpr const char* kScopeKeyState = "scope-key";  // Empty if the operator supplies it.
constexpr const char* kScopeKeyIdState = "scope-key-id";

constexpr absl::Duration kWritePeriod = absl::Milliseconds(200);
constexpr absl::Duration kStatePeriod = absl::Milliseconds(500);
constexpr absl::Duration kRetryPeriod = absl::Seconds(1);
constexpr size_t kMaxDirtyKeys = 100'000;
constexpr size_t kBatchRecords = 512;
constexpr size_t kBatchBytes = size_t{4} << 20;

// How far a write goes. Each depth includes those before it.
enum class Depth : uint8_t { kRecords, kStates, kSync };

class SqliteStore final : public Store, private ChangeListener {
 public:
  SqliteStore(std::string path, std::unique_ptr<FolderLock> lock,
              std::unique_ptr<const RecordCodec> codec, ScopeKey& key, Telemetry& telemetry)
      : path_(std::move(path)),
        lock_(std::move(lock)),
        codec_(std::move(codec)),
        key_(key),
        telemetry_(telemetry) {}
  ~SqliteStore() override { Stop().IgnoreError(); }

  absl::Status Open() {
    const MutexLock lock(mutex_);
    std::error_code error;
    const bool is_new = std::filesystem::file_size(path_, error) == 0 || error;
    unneeded_ = is_new && lock_ == nullptr;
    if (unneeded_) return absl::OkStatus();
    absl::Status status = OpenFile();
    if (absl::IsDataLoss(status)) {
      // Records are of use only with their key. If that is sound, Load saves them first.
      const bool has_key = states_.contains(kScopeKeyState) && states_.contains(kScopeKeyIdState);
      if (has_key) {
        damage_ = std::exchange(status, absl::OkStatus());
      } else {
        states_.clear();
        status = SetAside(status);
      }
    }
    // A new file can wait for room. An old one that cannot be read may be all that there is.
    if (!status.ok() && !(is_new && absl::IsResourceExhausted(status))) {
      return WithContext(status, path_);
    }
    return WithContext(AgreeOnKey(), path_);
  }

  void Keep(const std::string& name, const std::function<std::string()>& save) override {
    const MutexLock lock(mutex_);
    savers_[name] = save;
  }

  std::optional<std::string> Kept(const std::string& name) override {
    const MutexLock lock(mutex_);
    const auto found = states_.find(name);
    return found == states_.end() ? std::nullopt : std::optional(found->second);
  }

  absl::Status Start(Engine& engine) override {
    engine.AddListener(*this);
    const MutexLock lock(mutex_);
    if (const absl::Status loaded = Load(engine); !loaded.ok()) {
      engine.RemoveListener(*this);
      return WithContext(loaded, path_);
    }
    engine_ = &engine;
    Write(Depth::kSync).IgnoreError();  // It has been counted, and will be tried again.
    writer_ = std::jthread([this] { WriteUntilStopped(); });
    return absl::OkStatus();
  }

  absl::Status Flush() override {
    const MutexLock lock(mutex_);
    if (engine_ == nullptr) return absl::FailedPreconditionError("the store is not running");
    return Write(Depth::kSync);
  }

  void FlushSoon() override { flush_wanted_ = true; }

  absl::Status Stop() override {
    const MutexLock lock(mutex_);
    if (engine_ == nullptr) return absl::OkStatus();
    absl::Status status = Write(Depth::kSync);
    std::exchange(engine_, nullptr)->RemoveListener(*this);
    stopped_.notify_all();
    return status;
  }

  bool healthy() const override { return healthy_; }

 private:
  void OnChanged(const Digest& key) override {
    dirty_.Add(key);
    unneeded_ = false;
  }

  absl::Status OpenFile() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    REPRISE_ASSIGN_OR_RETURN(database_, Database::Open(path_));
    return database_->ReadStates(states_);
  }

  // Starts a file in place of one that was set aside, or could not be made, with the same states.
  absl::Status StartNewFile() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    REPRISE_ASSIGN_OR_RETURN(Database database, Database::Open(path_));
    REPRISE_RETURN_IF_ERROR(database.Write({.states = states_}));
    database_.emplace(std::move(database));
    return absl::OkStatus();
  }

  // The next write starts a new file, and fills it from the engine.
  absl::Status SetAside(const absl::Status& damage) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    database_.reset();
    dirty_.AddEverything();
    REPRISE_ASSIGN_OR_RETURN(const std::string aside, Database::SetAside(path_));
    telemetry_.Count(Fallback::kStoreDamaged, absl::StrCat(path_, " is damaged (", damage.message(),
                                                           "), and was set aside as ", aside));
    return absl::OkStatus();
  }

  absl::Status AgreeOnKey() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    if (!states_.contains(kScopeKeyIdState)) return absl::OkStatus();
    const std::string& kept = states_[kScopeKeyState];
    if (key_.generated() && !kept.empty()) key_.Adopt(kept);
    if (key_.id() == states_[kScopeKeyIdState]) return absl::OkStatus();
    return absl::FailedPreconditionError(absl::StrCat(
        "it was written under another scope key, so no request could find its entries; ",
        kept.empty() ? "supply the same --scope-key as before" : "leave out --scope-key",
        ", or use an empty folder"));
  }

  absl::Status Load(Engine& engine) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    if (!database_) return absl::OkStatus();
    absl::Status damage = damage_;
    absl::Status status = database_->ReadRecords([&](const Digest& key, absl::string_view bytes) {
      absl::StatusOr<Record> record = codec_->Decode(bytes);
      if (!record.ok()) {
        damage.Update(absl::DataLossError(record.status().message()));
        return;
      }
      // What the engine leaves out must leave the file too, or a later purge would miss it.
      if (!engine.Restore(*std::move(record), Origin::kStore)) dirty_.Add(key);
    });
    status.Update(damage);
    return absl::IsDataLoss(status) ? SetAside(status) : status;
  }

  void WriteUntilStopped() {
    MutexLock lock(mutex_);
    for (Stopwatch since_states; engine_ != nullptr;) {
      lock.WaitFor(stopped_, healthy_ ? kWritePeriod : kRetryPeriod);
      if (engine_ == nullptr) return;
      Depth depth = Depth::kRecords;
      if (since_states.Elapsed() >= kStatePeriod) {
        since_states = Stopwatch();
        depth = Depth::kStates;
      }
      Write(flush_wanted_ || !healthy_ ? Depth::kSync : depth).IgnoreError();
    }
  }

  absl::Status Write(Depth depth) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    if (depth == Depth::kSync) flush_wanted_ = false;
    absl::Status status = TryWrite(depth);
    if (absl::IsDataLoss(status)) {
      status = SetAside(status);
      if (status.ok()) status = TryWrite(Depth::kSync);
    }
    status = WithContext(status, absl::StrCat("cannot write ", path_));
    healthy_ = status.ok();
    if (!status.ok()) telemetry_.Count(Fallback::kStoreFailed, status.message());
    return status;
  }

  absl::Status TryWrite(Depth depth) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    if (unneeded_) return absl::OkStatus();
    if (!database_) REPRISE_RETURN_IF_ERROR(StartNewFile());
    REPRISE_RETURN_IF_ERROR(WriteStates(depth));
    DirtySet::Changes changes = dirty_.Take();
    if (changes.everything) {
      if (absl::Status status = WriteEverything(); !status.ok()) {
        dirty_.AddEverything();
        return status;
      }
    } else if (!changes.keys.empty()) {
      const Stopwatch stopwatch;
      REPRISE_RETURN_IF_ERROR(WriteRecords(changes.keys));
      telemetry_.Time(Step::kStore, stopwatch.Elapsed());
    }
    return depth == Depth::kSync ? database_->Sync() : absl::OkStatus();
  }

  absl::Status WriteStates(Depth depth) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    const std::optional<std::string> secret = key_.generated();
    Database::Batch batch;
    batch.states[kScopeKeyState] = secret.value_or("");
    batch.states[kScopeKeyIdState] = secret ? ScopeKey::IdOf(KeyedHash(*secret)) : key_.id();
    if (depth >= Depth::kStates) {
      for (const auto& [name, save] : savers_) batch.states[name] = save();
    }
    for (const auto& [name, written] : states_) {
      const auto state = batch.states.find(name);
      if (state != batch.states.end() && state->second == written) batch.states.erase(state);
    }
    REPRISE_RETURN_IF_ERROR(database_->Write(batch));
    for (auto& [name, value] : batch.states) states_[name] = std::move(value);
    return absl::OkStatus();
  }

  absl::Status WriteRecords(std::span<const Digest> keys) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    while (!keys.empty()) {
      Database::Batch batch;
      size_t bytes = 0;
      for (const Digest& key : keys.first(std::min(keys.size(), kBatchRecords))) {
        std::optional<std::string>& value = batch.records.emplace_back(key, std::nullopt).second;
        if (const std::optional<Record> record = engine_->Snapshot(key)) {
          bytes += value.emplace(codec_->Encode(*record)).size();
        }
        if (bytes >= kBatchBytes) break;
      }
      if (absl::Status status = database_->Write(batch); !status.ok()) {
        dirty_.Add(keys);
        return status;
      }
      keys = keys.subspan(batch.records.size());
    }
    return absl::OkStatus();
  }

  // Deletions come first, to make room.
  absl::Status WriteEverything() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    REPRISE_ASSIGN_OR_RETURN(std::vector<Digest> keys, database_->ReadKeys());
    std::erase_if(
        keys, [engine = engine_](const Digest& key) { return engine->Snapshot(key).has_value(); });
    REPRISE_RETURN_IF_ERROR(WriteRecords(keys));
    uint64_t cursor = 0;
    do {
      REPRISE_ASSIGN_OR_RETURN(const Engine::Page page,
                               engine_->List({}, /*entries_only=*/false, cursor, kBatchRecords));
      keys.clear();
      for (const Record& record : page.records) keys.push_back(record.address.key);
      REPRISE_RETURN_IF_ERROR(WriteRecords(keys));
      cursor = page.next;
    } while (cursor != 0);
    return absl::OkStatus();
  }

  const std::string path_;
  const std::unique_ptr<FolderLock> lock_;  // Null for a side store.
  const std::unique_ptr<const RecordCodec> codec_;
  ScopeKey& key_;
  Telemetry& telemetry_;

  // These need no lock, so a request never waits for the disk.
  DirtySet dirty_{kMaxDirtyKeys};
  std::atomic<bool> flush_wanted_ = false;
  std::atomic<bool> healthy_ = true;
  std::atomic<bool> unneeded_ = false;  // A side store has no file, and nothing to put in one.

  Mutex mutex_;
  std::condition_variable stopped_;
  Engine* engine_ ABSL_GUARDED_BY(mutex_) = nullptr;  // From Start to Stop.
  std::optional<Database> database_ ABSL_GUARDED_BY(mutex_);
  absl::Status damage_ ABSL_GUARDED_BY(mutex_);      // To the states, found by Open.
  Database::States states_ ABSL_GUARDED_BY(mutex_);  // As they stand in the file.
  std::map<std::string, std::function<std::string()>> savers_ ABSL_GUARDED_BY(mutex_);
  std::jthread writer_;
};

}  // namespace

absl::StatusOr<std::unique_ptr<Store>> OpenStore(const std::string& folder,
                                                 std::unique_ptr<const RecordCodec> codec,
                                                 ScopeKey& key, Telemetry& telemetry) {
  REPRISE_RETURN_IF_ERROR(CreatePrivateFolder(folder));
  REPRISE_ASSIGN_OR_RETURN(std::unique_ptr<FolderLock> lock, FolderLock::Acquire(folder));
  auto store = std::make_unique<SqliteStore>(std::filesystem::path(folder) / kFileName,
                                             std::move(lock), std::move(codec), key, telemetry);
  REPRISE_RETURN_IF_ERROR(store->Open());
  return store;
}

absl::StatusOr<std::unique_ptr<Store>> OpenSideStore(const std::string& path,
                                                     std::unique_ptr<const RecordCodec> codec,
                                                     ScopeKey& key, Telemetry& telemetry) {
  auto store = std::make_unique<SqliteStore>(path, nullptr, std::move(codec), key, telemetry);
  REPRISE_RETURN_IF_ERROR(store->Open());
  return store;
}

}  // namespace reprise
