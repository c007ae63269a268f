// What leaves and enters the engine whole: for the store, the fleet, imports and purges.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/time/time.h"
#include "core/index/packed_vector.h"
#include "core/policy/bounds.h"
#include "core/types/answer_trace.h"
#include "core/types/types.h"

namespace reprise {

// A remembered prompt, with its answer if that is held.
struct Record {
  Address address;
  std::string text;
  Labels labels;            // Those of its latest answer.
  absl::Time asked_at;      // Likewise.
  bool exact_only = false;  // It has no vector and no neighbours.
  // From the engine's embedder. Leave both out for any other, and they are made again.
  PackedVector vector;
  std::shared_ptr<const AnswerTrace> trace;
  double arrivals = 0;
  CostTally costs;
  std::shared_ptr<const Entry> entry;
  bool in_main_set = false;
  // Its answer was wrong for a prompt this similar, and serves only closer ones.
  float wrong_at_similarity = -1;
  int64_t hits = 0;  // Of its entry.
};

// Selects the records that meet every condition given. With none, it selects all.
struct Selector {
  std::optional<EntryId> id;
  std::optional<Digest> tenant;
  std::optional<std::string> name_space;
  std::optional<std::string> tag;
  std::optional<std::string> near_text;  // The same text, or one within `min_similarity` of it.
  float min_similarity = 0.9F;
  std::optional<bool> pinned;

  // These select only records that hold an answer.
  std::optional<std::string> answer_contains;  // Whatever the case of its ASCII letters.
  std::vector<Digest> answers;                 // Any of these, by AnswerDigest. Sorted.

  bool reads_entry() const { return answer_contains || !answers.empty() || pinned == true; }
  bool selects_all() const {
    return !id && !tenant && !name_space && !tag && !near_text && !pinned && !reads_entry();
  }
};

// A purge that has happened. It covers what was asked up to `at`, so it can be applied again, or
// late, or on another replica, without touching newer answers.
struct Purge {
  Selector selector;
  absl::Time at;
};

// Where a change came from.
enum class Origin : uint8_t {
  kLocal,  // A request or an operator, on this replica.
  kStore,  // The data folder, at start.
  kPeer,   // Another replica.
};

// Told of changes as they happen, under the engine's lock: it must be quick, and not call back.
class ChangeListener {
 public:
  virtual ~ChangeListener() = default;

  // The record under `key` changed or was forgotten; Engine::Snapshot says how it stands. Not
  // called for records restored from the store, nor for every hit.
  virtual void OnChanged(const Digest& /*key*/) {}
  // The record under `key` has news for other replicas: an answer of local origin, once learning
  // from it is over, or a report that its answer was wrong.
  virtual void OnAnswered(const Digest& /*key*/) {}
  virtual void OnPurged(const Purge& /*purge*/, Origin /*origin*/) {}
  // An answer was pinned on this replica.
  virtual void OnPinned() {}
  // A purge, of any origin, has removed pinned answers.
  virtual void OnUnpinned(const Purge& /*purge*/) {}
};

}  // namespace reprise
