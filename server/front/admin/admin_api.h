#pragma once

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "core/base/work_queue.h"
#include "reprise/v1/admin.pb.h"
#include "server/front/admin/admin_setup.h"
#include "server/front/admin/history.h"
#include "server/front/admin/lasting_totals.h"

namespace reprise::server {

// The calls of admin.proto, for both transports. Thread-safe.
class AdminApi {
 public:
  AdminApi(const AdminOptions& options, AdminParts parts);

  // Whether a caller with these headers may make any call.
  absl::Status Admit(const Headers& headers, bool listener_on_loopback) const;
  bool has_token() const { return token_digest_.has_value(); }

  // Runs `task` off the network threads. ResourceExhausted if too many are waiting.
  absl::Status Submit(WorkQueue::Task task);

  // These block, so call them from a task.
  absl::StatusOr<v1::Stats> GetStats(const v1::GetStatsRequest& request);
  absl::StatusOr<v1::History> GetHistory(const v1::GetHistoryRequest& request);
  absl::StatusOr<v1::ListEntriesResponse> ListEntries(const v1::ListEntriesRequest& request);
  absl::StatusOr<v1::Entry> GetEntry(const v1::GetEntryRequest& request);
  absl::StatusOr<v1::ListHitsResponse> ListHits(const v1::ListHitsRequest& request);
  absl::StatusOr<v1::Explanation> Explain(const v1::ExplainRequest& request);
  absl::StatusOr<v1::Diagnosis> Diagnose(const v1::DiagnoseRequest& request);
  absl::StatusOr<v1::FeedbackResponse> Feedback(const v1::FeedbackRequest& request);
  absl::StatusOr<v1::ReviewSample> GetReviewSample(const v1::GetReviewSampleRequest& request);
  absl::StatusOr<v1::ReviewResponse> Review(const v1::ReviewRequest& request);
  absl::StatusOr<v1::PurgeResponse> Purge(const v1::PurgeRequest& request);
  absl::StatusOr<v1::LoadResponse> Load(const v1::LoadRequest& request);
  absl::StatusOr<v1::ExportResponse> Export(const v1::ExportRequest& request);
  absl::StatusOr<v1::ImportResponse> Import(const v1::ImportRequest& request);

 private:
  v1::Stats StatisticsOfThisRun() const;
  v1::Stats Statistics() const;

  const AdminParts parts_;
  const std::optional<std::string> token_digest_;
  const absl::Time started_at_;
  const LastingTotals totals_;
  // These two have threads that use the members above.
  History history_;
  WorkQueue queue_;
};

}  // namespace reprise::server
