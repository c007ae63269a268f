// What the proxy gives back to a front.
#pragma once

#include "absl/time/time.h"
#include "core/types/types.h"
#include "server/net/handler.h"

namespace reprise::server {

// How a request is being answered.
struct CacheReport {
  Outcome outcome = Outcome::kMiss;
  // Of the answer served, or the one it gets if it is stored; 0 if it will not be.
  EntryId entry_id = 0;
  float similarity = 0;  // To the candidate, served or not; 0 if there was none.
  float risk = 0;
  absl::Duration age;        // Of an answer from the cache.
  absl::Duration time_left;  // Until that answer expires; negative once it has.
  bool stale = false;        // It stands in for a failed upstream. The outcome is kExact.
  bool refreshed = false;    // The caller's controls sent the request upstream.
  bool stored = false;       // A stream's report comes too early to say so.
};

// Takes a response in the request's wire format: a whole answer, a stream of events if the request
// asked for one, or the upstream's own error with its status. The proxy's errors come as OnEnd:
//
//   InvalidArgument     a bad request; the message names the field
//   Unauthenticated     the operator's key is in use, and the caller is unknown
//   PermissionDenied    that key may not be spent by a web page, or on this path
//   NotFound            only_if_cached, and nothing is
//   ResourceExhausted   overload
//   DeadlineExceeded    the request's deadline passed, or the upstream timed out
//   Unavailable         the upstream failed, perhaps in the middle of a stream
class ProxySink : public ResponseSink {
 public:
  // Comes just before OnHead or OnWhole.
  virtual void OnReport(const CacheReport& report) = 0;
};

}  // namespace reprise::server
