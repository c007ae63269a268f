#include "server/front/proto/conversions.h"

#include <optional>

#include "core/base/status.h"
#include "proto/times.h"
#include "server/wire/errors.h"

namespace reprise::server {

absl::StatusOr<Controls> ToControls(const v1::Controls& controls) {
  Controls read = {.no_cache = controls.no_cache(),
                   .no_store = controls.no_store(),
                   .only_if_cached = controls.only_if_cached(),
                   .exact_only = controls.exact_only(),
                   .name_space = controls.namespace_(),
                   .tags = {controls.tags().begin(), controls.tags().end()},
                   .match = controls.match()};
  if (controls.has_max_age()) read.max_age = FromProto(controls.max_age());
  if (controls.has_lifetime()) read.lifetime = FromProto(controls.lifetime());
  REPRISE_RETURN_IF_ERROR(WithContext(Validate(read), "controls"));
  return read;
}

absl::StatusOr<EntryId> ToEntryId(absl::string_view field, absl::string_view text) {
  if (const std::optional<EntryId> id = ParseEntryId(text)) return *id;
  return InvalidField(field, "must be an entry's id: 16 hex digits");
}

absl::StatusOr<Feedback> ToFeedback(const v1::FeedbackRequest& request) {
  Feedback feedback = {.wrong = !request.has_wrong() || request.wrong()};
  REPRISE_ASSIGN_OR_RETURN(feedback.entry_id, ToEntryId("entry_id", request.entry_id()));
  if (request.has_prompt()) feedback.prompt = request.prompt();
  return feedback;
}

void ReadReport(const CacheReport& report, v1::ChatResponse& response) {
  response.set_outcome(OutcomeToProto(report.outcome));
  if (report.entry_id != 0) response.set_entry_id(FormatEntryId(report.entry_id));
  response.set_similarity(report.similarity);
  response.set_risk(report.risk);
  response.set_stale(report.stale);
  if (report.outcome == Outcome::kExact || report.outcome == Outcome::kSemantic) {
    *response.mutable_age() = ToProto(report.age);
  }
}

}  // namespace reprise::server
