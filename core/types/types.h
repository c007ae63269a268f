// The values that pass between the engine, the risk model, the store and the fronts.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/strings/string_view.h"
#include "absl/time/time.h"
#include "core/base/digest.h"

namespace reprise {

// How a request was answered. One name feeds the response, the metrics and the log.
enum class Outcome : uint8_t {
  kExact,     // From the cache: the same prompt.
  kSemantic,  // From the cache: another prompt's answer.
  kShared,    // By joining an identical request's upstream call.
  kMiss,      // By the upstream.
  kAudit,     // By the upstream, to check an answer that the cache would have served.
  kBypass,    // By the upstream, without the cache.
};
inline constexpr std::array kOutcomeNames = {"exact", "semantic", "shared",
                                             "miss",  "audit",    "bypass"};
inline absl::string_view Name(Outcome outcome) {
  return kOutcomeNames[static_cast<size_t>(outcome)];
}

// Names one stored answer, across restarts and replicas. Never 0. Shown as 16 hex digits.
using EntryId = uint64_t;
std::string FormatEntryId(EntryId id);
std::optional<EntryId> ParseEntryId(absl::string_view text);

// Where a request belongs. Each digest tells apart all that the one before it does. A key names the
// request as it was sent, so it stays the same if the request is later put in a wider scope.
struct Address {
  Digest tenant;  // Owns a wrong-hit budget.
  Digest family;  // Plus the model and system prompt: owns a risk model.
  Digest scope;   // Plus all else that shapes the answer, but the matched text.
  Digest key;     // Plus the matched text.
};

// What operators list and purge by. Labels play no part in matching.
struct Labels {
  std::string tenant;  // The operator's name for the tenant, if it has one.
  std::string name_space;
  std::string model;
  std::vector<std::string> tags;
};

struct Usage {
  int64_t input_tokens = 0;
  int64_t output_tokens = 0;
};

// How an answer may be sent again. One that the other form would not render faithfully is
// replayed only in the form that it came in.
enum class ReplayForm : uint8_t { kEither, kPlainOnly, kStreamOnly };

// A whole answer from the upstream.
struct Answer {
  std::string body;  // Opaque to the engine.
  std::string text;  // What a reader would see, for the guards and the judge.
  Usage usage;
  double cost = 0;          // What the policy saves by reusing it, in one unit for all models.
  double money = 0;         // At the operator's prices; 0 for a model without any.
  double list_money = 0;    // At list prices, for a model without any. For display only.
  absl::Duration latency;   // Of its call; 0 if that is unknown.
  bool exact_only = false;  // Never serve it to another prompt.
  // These two are the server's, and as opaque as `body`.
  ReplayForm replay_form = ReplayForm::kEither;
  std::string wire_format;  // The name of the API that `body` is written in.
  // Release 0.1 stored it, so a Query::old_key may find it.
  bool has_old_key = false;
};

// What some answers cost together.
struct Amount {
  Usage usage;
  double money = 0;
  double list_money = 0;
  int64_t unpriced_tokens = 0;  // Those that add to neither.

  static Amount Of(const Usage& usage, double money, double list_money);
  Amount& operator+=(const Amount& more);
};

// An answer held in the cache. Immutable, and a reader may keep it past its eviction.
struct Entry {
  EntryId id = 0;
  Answer answer;
  Labels labels;
  absl::Time asked_at;  // When its request arrived. A purge covers all that was asked before it.
  absl::Time stored_at;
  absl::Time expires_at;
  // The operator's own answer. It is always fresh, and leaves only by a purge or for another pin.
  bool pinned = false;
};

// Whether an entry is young enough for a request that takes none older than `max_age`.
bool IsFresh(const Entry& entry, absl::Time now, absl::Duration max_age);

// A request, as the engine sees it.
struct Query {
  Address address;
  std::string text;  // The matched text.
  Labels labels;
  double input_cost = 0;    // The part of its cost that is known before asking.
  bool exact_only = false;  // Neither served another prompt's answer, nor lending its own.
  bool refresh = false;     // Go upstream whatever is held; the new answer replaces the old.
  bool no_store = false;    // Keep nothing of this request. It may still be served a hit.
  bool cache_only = false;  // It will not go upstream, so a hit is never turned into an audit.
  absl::Duration max_age = absl::InfiniteDuration();
  absl::Duration lifetime = absl::InfiniteDuration();  // Can only shorten the engine's.
  // The key that release 0.1 gave this request, if that differs. It finds only that release's
  // entries, and nothing is stored under it.
  std::optional<Digest> old_key;
};

}  // namespace reprise
