// What the parts of the proxy report about themselves, free of any metrics library.
#pragma once

#include <array>
#include <cstdint>

#include "absl/strings/string_view.h"
#include "absl/time/time.h"

namespace reprise {

// A fault or an overload that the proxy absorbed.
enum class Fallback : uint8_t {
  kEmbedderFailed,    // The request went upstream without a semantic lookup.
  kIndexFailed,       // A prompt could not be indexed, so it matches exactly only.
  kJudgeFailed,       // A lesson was lost.
  kLearningShed,      // A lesson was dropped under load.
  kLookupShed,        // A semantic lookup was skipped under load.
  kRequestRefused,    // A request got 503 or RESOURCE_EXHAUSTED.
  kAnswerTooLarge,    // An answer was passed on and not kept.
  kEntryUnreadable,   // A held answer could not be replayed, so the request went upstream.
  kSharedCallLeft,    // A request gave up on another's call and made its own.
  kStaleServed,       // An expired answer stood in for a failed upstream.
  kStoreFailed,       // A write to the data folder failed; the cache goes on in memory.
  kStoreDamaged,      // A damaged file was set aside.
  kFleetFailed,       // Redis failed; the replica goes on alone.
  kFleetShed,         // An answer was not shared, because Redis is behind.
  kFleetSkipped,      // A malformed or foreign message in Redis was skipped.
  kRequestLogFailed,  // A row of the request log was lost.
  kReceiptRefused,    // A request went upstream, because a hit's ids could not be made to work.
  kCheckFailed,       // A check gave no verdict, so the request went upstream.
  kCheckShed,         // A check was skipped under load.
};
inline constexpr std::array kFallbackNames = {
    "embedder_failed",  "index_failed",    "judge_failed",     "learning_shed",
    "lookup_shed",      "request_refused", "answer_too_large", "entry_unreadable",
    "shared_call_left", "stale_served",    "store_failed",     "store_damaged",
    "fleet_failed",     "fleet_shed",      "fleet_skipped",    "request_log_failed",
    "receipt_refused",  "check_failed",    "check_shed"};

// A timed piece of work. Exact lookups are not timed: that would cost more than they do.
enum class Step : uint8_t { kEmbed, kSearch, kDecide, kUpstream, kLearn, kPlan, kStore, kCheck };
inline constexpr std::array kStepNames = {"embed", "search", "decide", "upstream",
                                          "learn", "plan",   "store",  "check"};

// Thread-safe and quick. This base class discards everything.
class Telemetry {
 public:
  virtual ~Telemetry() = default;
  // `cause` reaches the log, so it holds no prompt and no credential.
  virtual void Count(Fallback /*fallback*/, absl::string_view /*cause*/) {}
  virtual void Time(Step /*step*/, absl::Duration /*elapsed*/) {}
};

inline Telemetry& NoTelemetry() {
  static Telemetry telemetry;
  return telemetry;
}

}  // namespace reprise
