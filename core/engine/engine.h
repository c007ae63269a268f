// The cache itself, free of any transport. A request goes one way:
//
//   TryLookup ──(needs an embedding)──> LookupSimilar ──(not a hit)──> upstream ──> Store
//
// With a Checker, LookupSimilar may instead name a doubtful answer, and Checked then settles it.
//
// Indexing, learning and planning happen behind the response, on the engine's own threads. A fault
// in any of them becomes a miss and a Fallback count, so lookups return no status.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "core/base/clock.h"
#include "core/base/telemetry.h"
#include "core/engine/record.h"
#include "core/risk/risk_stats.h"
#include "core/types/types.h"

namespace reprise {

class Checker;
class Embedder;
class RiskModel;
struct Ticket;

// How the engine picks the answers to hold. LRU and LFU are there to be compared with.
enum class Retention : uint8_t { kPlanned, kLru, kLfu };

struct EngineOptions {
  int64_t capacity = 100'000;                 // Entries.
  int64_t max_bytes = int64_t{512} << 20;     // Entries, remembered prompts and indexes together.
  absl::Duration lifetime = absl::Hours(24);  // From storing; a hit does not renew it.
  absl::Duration keep_stale;                  // How long FindStale can see an expired entry.
  int lifetimes_remembered = 7;               // A prompt's, from when it last went upstream.
  double confidence_scale = 0.05;             // Times the paper's confidence radius.
  Retention retention = Retention::kPlanned;
  // Decide and learn as usual, but turn every hit into a miss, and count what it would have saved.
  bool shadow = false;
  // Without threads, background work waits for Drain, so that a run repeats exactly.
  bool threaded = true;
  std::optional<uint64_t> seed;  // For entry ids. Replicas must differ, so by default it is random.
};

struct Lookup {
  Outcome outcome = Outcome::kMiss;    // kExact, kSemantic, kMiss or kAudit.
  std::shared_ptr<const Entry> entry;  // The answer to serve; null if the upstream must be asked.
  EntryId entry_id = 0;                // Of that entry, or the one that Store will give the answer.
  float similarity = 0;                // To the candidate, served or not; 0 if there was none.
  float risk = 0;
  std::shared_ptr<const Ticket> ticket;  // Set when `entry` is not. Hand it to Store, or drop it.
  // A held answer that is worth putting to the Checker. If it is set, call Checked next.
  std::shared_ptr<const Entry> doubtful;
};

// What a request would get, and why.
struct Explanation {
  struct Near {
    std::string text;
    float similarity = 0;
    EntryId entry_id = 0;  // 0 if its answer is not held, or cannot serve this request.
  };

  Outcome outcome = Outcome::kMiss;  // Audits aside.
  std::string reason;                // One sentence.
  std::shared_ptr<const Entry> candidate;
  float similarity = 0;
  float risk = 0;
  std::string guard;
  // The words of the prompt, and of the candidate's, that the verifier found no match for.
  std::vector<std::string> unmatched_asked;
  std::vector<std::string> unmatched_held;
  bool would_check = false;  // The miss would first be put to the Checker.
  double cost_bound = 0;     // Served when price * risk is at most this.
  double price = 0;
  std::vector<Near> neighbours;
};

struct SemanticHit {
  absl::Time at;
  EntryId entry_id = 0;
  std::string prompt;
  std::string entry_prompt;
  Labels labels;  // Of the entry.
  float similarity = 0;
  float risk = 0;
  bool reported_wrong = false;
  bool checked = false;                      // The Checker passed it.
  std::vector<std::string> unmatched_asked;  // As in Explanation.
  std::vector<std::string> unmatched_held;
};

// A hit that was drawn at random, for a person to mark right or wrong.
struct SampledHit {
  uint64_t id = 0;
  SemanticHit hit;
  std::string answer;  // The text that was served.
};

struct HitsToReview {
  std::vector<SampledHit> hits;
  int64_t waiting = 0;  // In the whole sample.
};

// A caller's or an operator's word on an answer that was served.
struct Feedback {
  EntryId entry_id = 0;
  bool wrong = true;
  // The matched text that it was served to. A wrong entry then stops serving that prompt and all
  // that are no closer. Without it, or given the entry's own prompt, the entry is purged.
  std::optional<std::string> prompt;
  std::optional<Digest> tenant;  // If set, another tenant's entry is not found.
};

// Why an entry left the cache.
enum class Removal : uint8_t { kEvicted, kExpired, kPurged };
inline constexpr std::array kRemovalNames = {"evicted", "expired", "purged"};

struct EngineStats {
  int64_t entries = 0;
  int64_t main_set_entries = 0;
  int64_t pinned_entries = 0;
  int64_t remembered_prompts = 0;
  int64_t unindexed_prompts = 0;  // Waiting for the graph; they match exactly meanwhile.
  int64_t scopes = 0;
  int64_t bytes = 0;
  int64_t switches = 0;
  std::array<int64_t, kRemovalNames.size()> removals{};
  // What shadow mode would have served and saved.
  struct Shadow {
    int64_t exact_hits = 0;
    int64_t semantic_hits = 0;
    Amount saved;
    absl::Duration time_saved;
  } shadow;
};

// Thread-safe. Calls marked "blocks" may embed or scan, so keep them off network threads.
class Engine {
 public:
  // All of these must outlive the engine.
  struct Parts {
    const Embedder& embedder;
    RiskModel& risk;
    const Clock& clock = SystemClock();
    Telemetry& telemetry = NoTelemetry();
    const Checker* checker = nullptr;  // Without one, no lookup is doubtful.
  };

  static absl::StatusOr<std::unique_ptr<Engine>> Create(const EngineOptions& options, Parts parts);
  virtual ~Engine() = default;

  // --- Serving. Call TryLookup first, and one of the next two only if it gives nothing.

  // The first step of TryLookup, which needs only the query's key: settles a request whose own
  // answer is held. Calling it first is optional.
  virtual std::optional<Lookup> TryExact(const Query& query) = 0;
  // Settles what needs no embedding: repeats, and misses in an empty scope.
  virtual std::optional<Lookup> TryLookup(const Query& query) = 0;
  // Blocks.
  virtual Lookup LookupSimilar(const Query& query) = 0;
  // A miss without looking, for a caller that is shedding load.
  virtual Lookup SkipLookup(const Query& query) = 0;
  // Settles a doubtful lookup, given the Checker's verdict or the lack of one. Use what it returns
  // in place of `lookup`.
  virtual Lookup Checked(const Query& query, const Lookup& lookup, std::optional<bool> agrees) = 0;

  // Keeps the whole answer that the upstream gave after `lookup`, for `requests` identical
  // requests. Repeats hit as soon as it returns. False if it was not kept: the query said so, it
  // is too large, a purge overtook it, or a pinned answer is held.
  virtual bool Store(const Query& query, const Lookup& lookup, Answer answer, int requests = 1) = 0;

  // This very prompt's answer, even if it expired within `keep_stale`; else null.
  virtual std::shared_ptr<const Entry> FindStale(const Query& query) const = 0;

  // Whether any answer with an old key has been restored. Until then, no query needs one.
  virtual bool HasSeenOldKeys() const = 0;

  // Blocks. NotFound if the entry is not held.
  virtual absl::Status Report(const Feedback& feedback) = 0;

  // The first hits of a uniformly random sample of those served lately.
  virtual HitsToReview ToReview(size_t limit) const = 0;
  // A person's word on one of them, which leaves the sample. NotFound if it is not there.
  virtual absl::Status Review(uint64_t id, bool wrong) = 0;

  // --- Inspection. Nothing here changes what is served.

  // Blocks.
  virtual Explanation Explain(const Query& query) = 0;
  virtual EngineStats Stats() const = 0;
  virtual RiskStats Risks(const std::optional<Digest>& tenant = std::nullopt) const = 0;
  // The latest few hundred, newest first.
  virtual std::vector<SemanticHit> RecentHits() const = 0;
  virtual std::optional<Record> Snapshot(const Digest& key) const = 0;

  struct Page {
    std::vector<Record> records;
    uint64_t next = 0;  // The cursor for the page after this one; 0 at the end.
  };
  // Blocks. Up to `limit` records from `cursor` on (0 at first), with or without an entry unless
  // `entries_only`. One that stays throughout a listing appears in it exactly once.
  virtual absl::StatusOr<Page> List(const Selector& selector, bool entries_only, uint64_t cursor,
                                    size_t limit) const = 0;

  // --- Changing the contents.

  // Blocks. Forgets the selected prompts with their answers, and refuses those still in flight.
  // Returns the number of entries removed. `purge.at` is the present, unless it is being replayed.
  virtual absl::StatusOr<int64_t> Remove(const Purge& purge, Origin origin = Origin::kLocal) = 0;

  // Takes in a record from outside. Its entry serves repeats at once, unless it has expired or a
  // newer one is held, and is indexed in the background. An entry's id and times are filled in
  // where they are unset. False if it is too large, or a recent purge covers it; a record of local
  // origin counts as asked now, so none does, but it is refused a pinned answer's place unless it
  // is pinned too. A pinned entry is refused when pins have no more room. Blocks only after a purge
  // by similarity.
  virtual bool Restore(Record record, Origin origin) = 0;

  // Whether a purge covers the record: the test that Restore makes, and it blocks as that does.
  virtual bool IsPurged(const Record& record) const = 0;

  // Forgets everything. This is no purge: the same records may be restored later.
  virtual void Clear() = 0;

  // `listener` hears of changes until it is removed.
  virtual void AddListener(ChangeListener& listener) = 0;
  virtual void RemoveListener(ChangeListener& listener) = 0;

  // Drops what has expired. Nothing expired is served without it, but call it now and then, so that
  // an idle cache lets go of old answers too.
  virtual void Expire() {}

  // Blocks until no background work is left.
  virtual void Drain() = 0;
};

}  // namespace reprise
