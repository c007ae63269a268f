// Reads a request log. docs/warm.md describes its columns.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "core/policy/learning.h"
#include "server/request_log/request_rows.h"

namespace reprise::cli {

// All the rows for one request.
struct LoggedPrompt {
  server::ListedRequest request;
  int64_t line = 0;  // Of the row with its answer, or else of its first.
  Observations seen;
  // Its last answer: a whole completion, or else plain text. Empty if it has none.
  std::string answer;
  bool answer_is_completion = false;
};

struct TrafficLog {
  std::vector<LoggedPrompt> prompts;  // In order of appearance.
  CostTally costs;                    // Of all the rows that have one.
  int64_t rows = 0;
  int64_t other_tenants_rows = 0;  // Left out, and not among `rows`.
  std::string only_caller;         // Its tenant_id, if the rows were taken as `or_only_caller`.

  // The prompt's mean cost, or else the whole log's. Nullopt if the log has no costs.
  std::optional<double> CostOf(const LoggedPrompt& prompt) const;
};

struct LogOptions {
  std::string file;
  server::RequestTemplate request;
  // One tenant's name and ids. Rows that give another are left out, so that no answer changes
  // hands.
  std::vector<std::string> tenant;
  // Take a log whose rows all have one other tenant_id. Ids differ from one scope key to the next,
  // so an earlier run of the proxy knew the same caller by another.
  bool or_only_caller = false;
  absl::Time answers_since = absl::InfinitePast();  // Older rows count, but not their answers.
};

// Errors read "FILE:LINE: cause". It is an error if no row is taken.
absl::StatusOr<TrafficLog> ReadTrafficLog(const LogOptions& options);

}  // namespace reprise::cli
