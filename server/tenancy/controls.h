#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "server/net/handler.h"

namespace reprise::server {

// What a caller may ask of the cache. None can widen a scope or loosen matching.
struct Controls {
  bool no_cache = false;        // Ask the upstream; its answer replaces the one held.
  bool no_store = false;        // Keep nothing of this request. It may still get a hit.
  bool only_if_cached = false;  // Fail rather than ask the upstream.
  bool exact_only = false;
  bool no_cache_header =
      false;                 // `no_cache` comes from Cache-Control, perhaps unknown to the caller.
  bool wants_usage = false;  // In a stream, though the body does not ask, if the upstream allows.
  absl::Duration max_age = absl::InfiniteDuration();   // Of an answer that may be served.
  absl::Duration lifetime = absl::InfiniteDuration();  // Of the answer, if it is stored.
  absl::Duration min_fresh;  // How long an answer must have left, to be served.
  absl::Duration
      max_stale;  // How long ago it may have expired, if the operator keeps such answers.
  std::string name_space;
  std::vector<std::string> tags;
  // The part of the last user message to match by meaning. The rest must then match exactly.
  std::string match;
};

// InvalidArgument, naming the control, if one is outside its limits.
absl::Status Validate(const Controls& controls);

// Reads Cache-Control and the Reprise-* request headers. `ignore_no_cache` is for clients that put
// that directive on every request.
absl::StatusOr<Controls> ReadControls(const Headers& headers, bool ignore_no_cache);

}  // namespace reprise::server
