// Applying selectors: to what is held, and to answers that arrive after a purge.
#pragma once

#include <deque>
#include <optional>

#include "absl/container/flat_hash_map.h"
#include "absl/status/statusor.h"
#include "core/embed/embedder.h"
#include "core/engine/record.h"
#include "core/risk/risk_model.h"

namespace reprise {

// A text's vector, or an empty one if the embedder cannot represent it. Blocks.
absl::StatusOr<PackedVector> VectorOf(absl::string_view text, const Embedder& embedder,
                                      Urgency urgency);

// The same for all of a tenant's answers that have this text, on every replica.
Digest AnswerDigest(const Digest& tenant, absl::string_view text);

// A selector with its text embedded.
class RecordFilter {
 public:
  // Blocks if the selector has a text.
  static absl::StatusOr<RecordFilter> Create(Selector selector, const Embedder& embedder);

  const Selector& selector() const { return selector_; }

  // The conditions that read no text.
  bool Admits(EntryId id, const Digest& tenant, const Labels& labels) const;
  // Those on the entry itself. `entry` may be null.
  bool AdmitsEntry(const Digest& tenant, const Entry* entry) const;

  // The text's condition, for a prompt and its vector. Nullopt if that takes a vector it lacks.
  std::optional<bool> IsNear(const Prompt& prompt) const;
  // The same, embedding the prompt if need be. Blocks then.
  absl::StatusOr<bool> IsNear(const Prompt& prompt, const Embedder& embedder) const;

 private:
  RecordFilter(Selector selector, PackedVector vector);

  Selector selector_;
  PackedVector vector_;
};

// Past purges, kept so that what they covered cannot come back from a call that was in flight or
// from a slow replica. The log is bounded, and errs on the safe side: once a purge is dropped from
// it, everything asked before that purge counts as covered, unless it is pinned. Not thread-safe.
class PurgeLog {
 public:
  // `key` is that of the entry which a purge by id found: a call in flight for the same prompt
  // would bring the same answer under another id.
  void Add(RecordFilter filter, absl::Time at, std::optional<Digest> key);

  // Nullopt if that takes the prompt's vector, and it has none. `entry` may be null.
  std::optional<bool> Covers(const Prompt& prompt, const Entry* entry, const Labels& labels,
                             absl::Time asked_at) const;

 private:
  struct BySelector {
    RecordFilter filter;
    absl::Time at;
  };
  struct ById {
    EntryId id;
    std::optional<Digest> key;
    absl::Time at;
  };

  void AddById(const ById& purge);

  // Both oldest first. Purges of one entry are by far the commonest, so more of them are kept.
  std::deque<BySelector> by_selector_;
  std::deque<ById> by_id_;
  // The latest purge in `by_id_` of each id and key.
  absl::flat_hash_map<EntryId, absl::Time> ids_;
  absl::flat_hash_map<Digest, absl::Time> keys_;
  absl::Time latest_ = absl::InfinitePast();
  absl::Time floor_ = absl::InfinitePast();
};

}  // namespace reprise
