// Reads the input of `reprise plan`: {"p": [...], "c": [...], "d": [[...], ...], "k": 1}.
#pragma once

#include <cstddef>
#include <string>

#include "absl/status/statusor.h"
#include "core/policy/planner.h"

namespace reprise::cli {

struct PlanningProblem {
  Instance instance;
  size_t capacity = 0;
};

// d[q][u] is the mismatch of giving q the answer to u, times the optional "gamma". Errors read
// "FILE:LINE: cause".
absl::StatusOr<PlanningProblem> ReadInstanceFile(const std::string& path);

}  // namespace reprise::cli
