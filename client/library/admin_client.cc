#include "reprise/admin_client.h"

#include <utility>

#include "client/library/unary_call.h"

namespace reprise {
inline namespace client_v1 {

using Stub = v1::Admin::Stub;

AdminClient::AdminClient(ClientOptions options)
    : connection_(std::move(options)), stub_(v1::Admin::NewStub(connection_.channel())) {}

absl::StatusOr<v1::Stats> AdminClient::GetStats(const v1::GetStatsRequest& request) const {
  return CallUnary(connection_, *stub_, &Stub::GetStats, request);
}

absl::StatusOr<v1::History> AdminClient::GetHistory(const v1::GetHistoryRequest& request) const {
  return CallUnary(connection_, *stub_, &Stub::GetHistory, request);
}

absl::StatusOr<v1::ListEntriesResponse> AdminClient::ListEntries(
    const v1::ListEntriesRequest& request) const {
  return CallUnary(connection_, *stub_, &Stub::ListEntries, request);
}

absl::StatusOr<v1::Entry> AdminClient::GetEntry(const v1::GetEntryRequest& request) const {
  return CallUnary(connection_, *stub_, &Stub::GetEntry, request);
}

absl::StatusOr<v1::ListHitsResponse> AdminClient::ListHits(
    const v1::ListHitsRequest& request) const {
  return CallUnary(connection_, *stub_, &Stub::ListHits, request);
}

absl::StatusOr<v1::Diagnosis> AdminClient::Diagnose(const v1::DiagnoseRequest& request) const {
  return CallUnary(connection_, *stub_, &Stub::Diagnose, request);
}

absl::StatusOr<v1::Explanation> AdminClient::Explain(const v1::ExplainRequest& request) const {
  return CallUnary(connection_, *stub_, &Stub::Explain, request);
}

absl::Status AdminClient::Feedback(const v1::FeedbackRequest& request) const {
  return CallUnary(connection_, *stub_, &Stub::Feedback, request).status();
}

absl::StatusOr<v1::ReviewSample> AdminClient::GetReviewSample(
    const v1::GetReviewSampleRequest& request) const {
  return CallUnary(connection_, *stub_, &Stub::GetReviewSample, request);
}

absl::StatusOr<v1::ReviewResponse> AdminClient::Review(const v1::ReviewRequest& request) const {
  return CallUnary(connection_, *stub_, &Stub::Review, request);
}

absl::StatusOr<v1::PurgeResponse> AdminClient::Purge(const v1::PurgeRequest& request) const {
  return CallUnary(connection_, *stub_, &Stub::Purge, request);
}

absl::StatusOr<v1::LoadResponse> AdminClient::Load(const v1::LoadRequest& request) const {
  return CallUnary(connection_, *stub_, &Stub::Load, request);
}

absl::StatusOr<v1::ExportResponse> AdminClient::Export(const v1::ExportRequest& request) const {
  return CallUnary(connection_, *stub_, &Stub::Export, request);
}

absl::StatusOr<v1::ImportResponse> AdminClient::Import(const v1::ImportRequest& request) const {
  return CallUnary(connection_, *stub_, &Stub::Import, request);
}

}  // namespace client_v1
}  // namespace reprise
