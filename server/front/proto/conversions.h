// What the Chat and Admin services share: their messages in the proxy's terms, and back. Errors
// are InvalidArgument, and name the field.
#pragma once

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "core/engine/engine.h"
#include "reprise/v1/chat.pb.h"
#include "server/exchange/proxy_sink.h"
#include "server/tenancy/controls.h"

namespace reprise::server {

absl::StatusOr<Controls> ToControls(const v1::Controls& controls);

absl::StatusOr<EntryId> ToEntryId(absl::string_view field, absl::string_view text);
absl::StatusOr<Feedback> ToFeedback(const v1::FeedbackRequest& request);

inline v1::Outcome OutcomeToProto(Outcome outcome) {
  static_assert(v1::Outcome_MAX == kOutcomeNames.size(), "Both list the outcomes in one order.");
  return static_cast<v1::Outcome>(static_cast<int>(outcome) + 1);
}

// Fills the cache's side of `response`.
void ReadReport(const CacheReport& report, v1::ChatResponse& response);

}  // namespace reprise::server
