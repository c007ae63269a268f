// The engine behind --catalog. Each request for a listed prompt is one round of CLCB-SC-LS: if a
// stage is over, it switches and waits for the fills, and then it takes the route that the learner
// gives it.
//
// The paper's fills never fail, and its answers never expire. Here a member can lack its answer,
// and then the request goes upstream while the answer is fetched again behind it.
//
// Only the policy is its own. Answers are held in the default engine's memory, which expires and
// purges them as it does any others; the list itself is the operator's, and outlasts a purge.
#pragma once

#include <atomic>
#include <condition_variable>
#include <cstdint>
#include <memory>
#include <optional>
#include <stop_token>
#include <vector>

#include "absl/container/flat_hash_map.h"
#include "core/base/mutex.h"
#include "core/base/work_queue.h"
#include "core/catalog/catalog.h"
#include "core/engine/cache_engine.h"
#include "core/engine/record_filter.h"
#include "core/policy/clcb_sc_ls.h"

namespace reprise {

class CatalogEngine final : public CacheEngine {
 public:
  CatalogEngine(Catalog catalog, std::vector<Instance::Edge> edges, const EngineOptions& options,
                const Parts& parts);
  ~CatalogEngine() override { stop_fills_.request_stop(); }

  // Even a repeat is a round of the policy.
  std::optional<Lookup> TryExact(const Query& /*query*/) override { return std::nullopt; }

  // catalog_engine.cc
  std::optional<Lookup> TryLookup(const Query& query) override;
  Lookup LookupSimilar(const Query& query) override;
  Lookup SkipLookup(const Query& query) override;
  bool Store(const Query& query, const Lookup& lookup, Answer answer, int requests) override;
  bool Restore(Record record, Origin origin) override;
  void Drain() override { fills_.Drain(); }

  // catalog_admin.cc
  absl::Status Report(const Feedback& feedback) override;
  Explanation Explain(const Query& query) override;
  EngineStats Stats() const override;
  RiskStats Risks(const std::optional<Digest>& tenant) const override;
  std::optional<Record> Snapshot(const Digest& key) const override;
  absl::StatusOr<Page> List(const Selector& selector, bool entries_only, uint64_t cursor,
                            size_t limit) const override;

 private:
  struct FillState {
    bool running = false;
    absl::Time not_before = absl::InfinitePast();
  };

  std::optional<uint32_t> IndexOf(const Digest& key) const;
  float Similarity(uint32_t prompt, uint32_t member) const;

  bool IsMember(uint32_t prompt) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(shared_.mutex) {
    return policy_.route(prompt) == prompt;
  }
  bool HasFreshAnswer(uint32_t prompt) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(shared_.mutex);
  bool AwaitsFill(uint32_t prompt) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(shared_.mutex);
  // The hit that the prompt's route gives this request, if its answer is held and allowed.
  std::optional<Lookup> FindHit(uint32_t prompt, const Query& query) const
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(shared_.mutex);
  Lookup PlayRound(uint32_t prompt, const Query& query)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(shared_.mutex);
  void Switch() ABSL_EXCLUSIVE_LOCKS_REQUIRED(shared_.mutex);

  void StartFill(uint32_t member) ABSL_EXCLUSIVE_LOCKS_REQUIRED(shared_.mutex);
  void Fill(uint32_t member, absl::Time asked_at) ABSL_LOCKS_EXCLUDED(shared_.mutex);

  // Sets the entry's times. False if a purge or a newer answer overtook it, or there is no room.
  bool Hold(uint32_t prompt, Entry entry, absl::Duration lifetime)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(shared_.mutex);
  // The prompt's place in the memory, if its answer is held, fresh or not; else null.
  Remembered* Held(uint32_t prompt) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(shared_.mutex);

  // True if the entry was wrong for its own prompt, and must go.
  absl::StatusOr<bool> TakeReport(const Feedback& feedback) ABSL_LOCKS_EXCLUDED(shared_.mutex);
  bool IsSelected(uint32_t prompt, const RecordFilter& filter) const
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(shared_.mutex);
  Record RecordOf(uint32_t prompt) const ABSL_EXCLUSIVE_LOCKS_REQUIRED(shared_.mutex);

  EngineState& shared_ = state();
  const Catalog catalog_;
  const std::vector<ListedPrompt>& prompts_ = catalog_.prompts;
  // These three never change.
  absl::flat_hash_map<Digest, uint32_t> indices_;  // By key.
  int64_t scopes_ = 0;
  int64_t list_bytes_ = 0;

  // Set while a switch holds the lock, so that network threads need not queue for it.
  std::atomic<bool> planning_ = false;
  std::condition_variable filled_;
  ClcbScLs policy_ ABSL_GUARDED_BY(shared_.mutex);
  std::vector<FillState> fill_states_ ABSL_GUARDED_BY(shared_.mutex);
  absl::flat_hash_map<Digest, int64_t> wrong_reports_ ABSL_GUARDED_BY(shared_.mutex);  // By tenant.
  double dearest_ ABSL_GUARDED_BY(shared_.mutex) = 0;
  int fills_pending_ ABSL_GUARDED_BY(shared_.mutex) = 0;
  std::stop_source stop_fills_;
  WorkQueue fills_;  // Last, so that its tasks end before the rest is destroyed.
};

}  // namespace reprise
