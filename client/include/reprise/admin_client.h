// The C++ client of reprise.v1.Admin. admin.proto describes each call.
#pragma once

#include <memory>

#include "absl/status/statusor.h"
#include "reprise/connection.h"
#include "reprise/v1/admin.grpc.pb.h"

namespace reprise {
inline namespace client_v1 {

// Calls block. Thread-safe and cheap to copy.
class AdminClient {
 public:
  explicit AdminClient(ClientOptions options = {});

  absl::StatusOr<v1::Stats> GetStats(const v1::GetStatsRequest& request = {}) const;
  absl::StatusOr<v1::History> GetHistory(const v1::GetHistoryRequest& request = {}) const;
  absl::StatusOr<v1::ListEntriesResponse> ListEntries(
      const v1::ListEntriesRequest& request = {}) const;
  absl::StatusOr<v1::Entry> GetEntry(const v1::GetEntryRequest& request) const;
  absl::StatusOr<v1::ListHitsResponse> ListHits(const v1::ListHitsRequest& request = {}) const;
  absl::StatusOr<v1::Diagnosis> Diagnose(const v1::DiagnoseRequest& request = {}) const;
  absl::StatusOr<v1::Explanation> Explain(const v1::ExplainRequest& request) const;
  absl::Status Feedback(const v1::FeedbackRequest& request) const;
  absl::StatusOr<v1::ReviewSample> GetReviewSample(
      const v1::GetReviewSampleRequest& request = {}) const;
  absl::StatusOr<v1::ReviewResponse> Review(const v1::ReviewRequest& request) const;
  absl::StatusOr<v1::PurgeResponse> Purge(const v1::PurgeRequest& request) const;
  absl::StatusOr<v1::LoadResponse> Load(const v1::LoadRequest& request) const;
  absl::StatusOr<v1::ExportResponse> Export(const v1::ExportRequest& request = {}) const;
  absl::StatusOr<v1::ImportResponse> Import(const v1::ImportRequest& request) const;

 private:
  Connection connection_;
  std::shared_ptr<v1::Admin::Stub> stub_;
};

}  // namespace client_v1
}  // namespace reprise
