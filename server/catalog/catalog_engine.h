// The engine behind --catalog. Each request for a listed prompt is one round of CLCB-SC-LS: if a
// stage is over, it switches and waits for the fills, and then it takes the route that the learner
// gives it.
//
// The paper's fills never fail, and its answers never expire. Here a member can lack its answer,
// and then the request goes upstream while the answer is fetched again behind it.
#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <memory>
#include <optional>
#include <random>
#include <stop_token>
#include <utility>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "absl/container/flat_hash_set.h"
#include "core/base/mutex.h"
#include "core/base/work_queue.h"
#include "core/engine/engine.h"
#include "core/engine/hit_log.h"
#include "core/policy/clcb_sc_ls.h"
#include "server/catalog/catalog.h"
#include "server/catalog/prompt_list.h"

namespace reprise::server {

class CatalogEngine final : public Engine {
 public:
  CatalogEngine(CatalogOptions catalog, const EngineOptions& options, CatalogParts parts,
                std::vector<ListedPrompt> prompts, std::vector<Instance::Edge> edges);
  ~CatalogEngine() override { stop_fills_.request_stop(); }

  // catalog_engine.cc
  std::optional<Lookup> TryLookup(const Query& query) override;
  Lookup LookupSimilar(const Query& query) override;
  Lookup SkipLookup(const Query& query) override;
  bool Store(const Query& query, const Lookup& lookup, Answer answer, int requests) override;
  std::shared_ptr<const Entry> FindStale(const Query& query) const override;
  bool Restore(Record record, Origin origin) override;
  void Drain() override { fills_.Drain(); }

  // catalog_admin.cc
  absl::Status Report(const Feedback& feedback) override;
  Explanation Explain(const Query& query) override;
  EngineStats Stats() const override;
  RiskStats Risks(const std::optional<Digest>& tenant) const override;
  std::vector<SemanticHit> RecentHits() const override;
  std::optional<Record> Snapshot(const Digest& key) const override;
  absl::StatusOr<Page> List(const Selector& selector, bool entries_only, uint64_t cursor,
                            size_t limit) const override;
  absl::StatusOr<int64_t> Remove(const Purge& purge, Origin origin) override;
  bool IsPurged(const Record& record) const override;
  void Clear() override;
  void Expire() override;

  void AddListener(ChangeListener& /*listener*/) override {}
  void RemoveListener(ChangeListener& /*listener*/) override {}

 private:
  // What is held for one listed prompt.
  struct Slot {
    std::shared_ptr<const Entry> entry;
    int64_t hits = 0;
    float wrong_at_similarity = -1;  // The entry serves only prompts closer than this.
    bool filling = false;
    absl::Time next_fill_at = absl::InfinitePast();
    absl::Time purged_at = absl::InfinitePast();  // Answers asked for before it are refused.
  };

  std::optional<uint32_t> IndexOf(const Digest& key) const;
  float Similarity(uint32_t prompt, uint32_t member) const;

  bool IsMember(uint32_t prompt) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    return learner_.route(prompt) == prompt;
  }
  bool HasFreshAnswer(uint32_t prompt) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  bool AwaitsFill(uint32_t prompt) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  // The hit that the prompt's route gives this request, if its answer is held and allowed.
  std::optional<Lookup> FindHit(uint32_t prompt, const Query& query) const
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  Lookup PlayRound(uint32_t prompt, const Query& query) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Switch() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  void StartFill(uint32_t member) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Fill(uint32_t member, absl::Time asked_at) ABSL_LOCKS_EXCLUDED(mutex_);
  absl::StatusOr<Answer> FetchAnswer(const std::string& request_json) const;

  // Sets the entry's times. False if a purge or a newer answer overtook it, or there is no room.
  bool Hold(uint32_t prompt, Entry entry, absl::Duration lifetime)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  void Drop(uint32_t prompt, Removal reason) ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  // The present, but always later than the stamp before.
  absl::Time Stamp() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  EntryId NewEntryId() ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  bool IsSelected(uint32_t prompt, const RecordFilter& filter) const
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);
  Record RecordOf(uint32_t prompt) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_);

  const CatalogOptions catalog_;
  const EngineOptions options_;
  const CatalogParts parts_;
  const std::vector<ListedPrompt> prompts_;
  absl::flat_hash_map<Digest, uint32_t> indices_;  // By key. Never changes.

  // Set while a switch holds the lock, so that network threads need not queue for it.
  std::atomic<bool> planning_ = false;
  mutable Mutex mutex_;
  std::condition_variable filled_;
  ClcbScLs learner_ ABSL_GUARDED_BY(mutex_);
  std::vector<Slot> slots_ ABSL_GUARDED_BY(mutex_);
  HitLog hits_ ABSL_GUARDED_BY(mutex_);
  absl::flat_hash_map<Digest, int64_t> wrong_reports_ ABSL_GUARDED_BY(mutex_);  // By tenant.
  EngineStats stats_ ABSL_GUARDED_BY(mutex_);
  double dearest_ ABSL_GUARDED_BY(mutex_) = 0;
  int fills_pending_ ABSL_GUARDED_BY(mutex_) = 0;
  absl::Time last_stamp_ ABSL_GUARDED_BY(mutex_);
  std::mt19937_64 ids_ ABSL_GUARDED_BY(mutex_);
  std::stop_source stop_fills_;
  WorkQueue fills_;  // Last, so that its tasks end before the rest is destroyed.
};

}  // namespace reprise::server
