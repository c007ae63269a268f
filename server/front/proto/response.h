// The proxy's answers as typed messages.
#pragma once

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "reprise/v1/chat.pb.h"
#include "server/exchange/proxy_sink.h"

namespace reprise::server {

inline v1::Outcome OutcomeToProto(Outcome outcome) {
  static_assert(v1::Outcome_MAX == kOutcomeNames.size(), "Both list the outcomes in one order.");
  return static_cast<v1::Outcome>(static_cast<int>(outcome) + 1);
}

// Fills the cache's side of `response`.
void ReadReport(const CacheReport& report, v1::ChatResponse& response);

// Fills the answer's side, from a completion or one chunk of a stream. Unavailable, with the
// upstream's message, if `json` is an error or no completion at all.
absl::Status ReadAnswer(absl::string_view json, v1::ChatResponse& response);

}  // namespace reprise::server
