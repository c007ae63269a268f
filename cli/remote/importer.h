#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/status.h"
#include "core/io/row.h"
#include "reprise/admin_client.h"
#include "server/request_log/request_rows.h"

namespace reprise::cli {

// Sends the rows of a file to a proxy, in batches. A row is a line of an export, or a request with
// its answer. Errors name the row's line.
class Importer {
 public:
  // `caller` owns the requests whose rows name no tenant. Without one, those are errors.
  Importer(const AdminClient& admin, server::RequestRows requests, std::optional<v1::Caller> caller,
           bool pin);

  absl::Status Add(const Row& row);
  // Sends what is still waiting.
  absl::Status Flush();

  const v1::ImportResponse& totals() const { return totals_; }

 private:
  template <typename Request>
  struct Batch {
    Request request;
    std::vector<int64_t> lines;  // Of the file, for each of its rows.
  };

  absl::Status AddExported(const Row& row);
  absl::Status AddRequest(const Row& row);
  absl::StatusOr<v1::Caller> CallerOf(const Row& row) const;
  absl::Status Send(const Batch<v1::ImportRequest>& batch);
  absl::Status Send(const Batch<v1::LoadRequest>& batch);
  absl::Status Rejected(const v1::Rejection& rejection, const std::vector<int64_t>& lines) const;

  const AdminClient& admin_;
  const server::RequestRows requests_;
  const std::optional<v1::Caller> caller_;
  const bool pin_;
  bool warned_of_costs_ = false;
  std::string file_;
  Batch<v1::ImportRequest> exported_;
  std::map<std::string, Batch<v1::LoadRequest>> loads_;  // By tenant.
  size_t waiting_bytes_ = 0;
  v1::ImportResponse totals_;
};

}  // namespace reprise::cli
