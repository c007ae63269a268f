// The engine's table of remembered prompts, and the orders in which it lets go of them.
//
// Every prompt is in exactly one of four orders, each with its next victim first:
//   pins           entries that are never evicted;
//   the main set   entries that the planner chose;
//   the window     the other entries, which are evicted first;
//   bare prompts   those without an entry.
// A prompt's place and its byte charge follow from its fields, so those change only inside an Edit.
#pragma once

#include <array>
#include <cstdint>
#include <deque>
#include <memory>
#include <tuple>
#include <utility>
#include <vector>

#include "absl/container/btree_set.h"
#include "absl/container/flat_hash_map.h"
#include "absl/container/inlined_vector.h"
#include "core/engine/engine.h"
#include "core/engine/listeners.h"
#include "core/engine/remembered.h"
#include "core/index/vector_index.h"

namespace reprise {

// The prompts that may serve each other.
struct Scope {
  // Used outside the engine's lock, so it may still hold forgotten ids.
  std::shared_ptr<VectorIndex> index;
  // The latest arrivals, which a lookup must see even if the index has not caught up.
  absl::InlinedVector<PromptId, 2> newest;
  int64_t prompts = 0;
  int64_t index_bytes = 0;
};

// A forgotten prompt that is yet to be taken out of its index.
struct Departure {
  Digest scope;
  std::shared_ptr<VectorIndex> index;
  PromptId id;
};

// Not thread-safe. A pointer to a prompt is good until the next call that may forget one.
class Memory {
 public:
  // While it lives, `prompt` may be changed freely, and nothing else may be asked of the memory.
  class Edit {
   public:
    Edit(Memory& memory, Remembered& prompt);
    ~Edit();
    Edit(const Edit&) = delete;
    Edit& operator=(const Edit&) = delete;

   private:
    Memory& memory_;
    Remembered& prompt_;
  };

  // Both must outlive the memory. `listeners` hear of what it drops.
  Memory(const EngineOptions& options, Listeners& listeners);

  // Null if absent.
  Remembered* Find(const Digest& key);
  Remembered* Find(PromptId id);
  Remembered* FindByEntry(EntryId id);
  Scope* FindScope(const Digest& scope);

  // For scans: slots are numbered from 0, and an empty one is null.
  uint32_t slots() const { return static_cast<uint32_t>(slots_.size()); }
  Remembered* AtSlot(uint32_t slot);

  // Whether a prompt and its entry would leave room for others.
  bool Fits(const Prompt& prompt, const Entry* entry) const;

  // Whether they could be pinned, in place of any pin that the prompt has. Pins may fill the
  // capacity, but only half of the bytes.
  bool FitsPinned(const Prompt& prompt, const Entry& entry);

  // The prompt with this key, remembered afresh if it is unknown, or was in another scope. Call
  // Trim once it is filled in.
  Remembered& FindOrAdd(std::shared_ptr<const Prompt> prompt);

  // Counts arrivals, and moves the prompt away from eviction.
  void Use(Remembered& prompt, double arrivals);

  // Moves a prompt on through indexing. Leaving kNever makes it part of its scope.
  void SetIndexing(Remembered& prompt, Indexing indexing);
  // Charges for a scope's index at its present size.
  void MeasureIndex(const Digest& scope);
  std::vector<Departure> TakeDepartures() { return std::exchange(departures_, {}); }

  void Purge(Remembered& prompt);
  // Drops the entry that `prompt` holds.
  void Evict(Remembered& prompt) { DropEntry(prompt, Removal::kEvicted); }

  // Evicts and forgets until the limits hold.
  void Trim();
  // Drops up to `limit` expired entries and long idle prompts. False if more are left.
  bool Expire(absl::Time now, int limit);

  int64_t entries() const { return static_cast<int64_t>(by_entry_.size()); }
  int64_t evictable_entries() const { return std::ssize(main_set_) + std::ssize(window_); }
  int64_t prompts() const { return static_cast<int64_t>(by_key_.size()); }
  int64_t max_prompts() const { return max_prompts_; }
  int64_t evictions() const { return removals_[static_cast<size_t>(Removal::kEvicted)]; }
  EngineStats Stats() const;

 private:
  using Order = absl::btree_set<std::tuple<float, uint64_t, uint32_t>>;

  Order& OrderOf(const Remembered& prompt);
  Order::value_type PlaceOf(const Remembered& prompt) const;
  absl::Time DeadlineOf(const Remembered& prompt) const;
  Remembered& FirstOf(const Order& order) { return slots_[std::get<2>(*order.begin())]; }
  int64_t bytes() const;

  void Attach(const Remembered& prompt);
  void Detach(const Remembered& prompt);
  void DropEntry(Remembered& prompt, Removal reason);
  void Forget(Remembered& prompt);
  void LeaveScope(const Remembered& prompt);

  const EngineOptions& options_;
  Listeners& listeners_;
  const int64_t max_prompts_;

  std::deque<Remembered> slots_;
  std::vector<uint32_t> free_slots_;
  absl::flat_hash_map<Digest, uint32_t> by_key_;
  absl::flat_hash_map<EntryId, uint32_t> by_entry_;
  absl::flat_hash_map<Digest, Scope> scopes_;
  std::vector<Departure> departures_;

  Order pins_;
  Order main_set_;
  Order window_;
  Order bare_;
  absl::btree_set<std::pair<absl::Time, uint32_t>> deadlines_;
  uint64_t uses_ = 0;

  int64_t held_bytes_ = 0;
  int64_t pinned_bytes_ = 0;  // Part of those.
  int64_t bare_bytes_ = 0;
  int64_t index_bytes_ = 0;
  int64_t waiting_ = 0;
  std::array<int64_t, kRemovalNames.size()> removals_{};
};

}  // namespace reprise
