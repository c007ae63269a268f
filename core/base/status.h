// Early returns for absl::Status and absl::StatusOr.
#pragma once

#include <string>
#include <string_view>
#include <utility>

#include "absl/status/status.h"
#include "absl/status/statusor.h"

#define REPRISE_RETURN_IF_ERROR(expression)                                 \
  do {                                                                      \
    if (absl::Status reprise_status = (expression); !reprise_status.ok()) { \
      return reprise_status;                                                \
    }                                                                       \
  } while (false)

// REPRISE_ASSIGN_OR_RETURN(const int port, ParsePort(text));
#define REPRISE_ASSIGN_OR_RETURN(target, expression) \
  REPRISE_ASSIGN_OR_RETURN_VIA(REPRISE_JOIN(reprise_result_, __LINE__), target, expression)

#define REPRISE_JOIN(a, b) REPRISE_JOIN_EXPANDED(a, b)
#define REPRISE_JOIN_EXPANDED(a, b) a##b
// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are declarations.
#define REPRISE_ASSIGN_OR_RETURN_VIA(result, target, expression) \
  auto result = (expression);                                    \
  if (!result.ok()) return std::move(result).status();           \
  target = *std::move(result)
// NOLINTEND(bugprone-macro-parentheses)

namespace reprise {

// The same error with "context: " before its message. OK stays OK.
inline absl::Status WithContext(const absl::Status& status, absl::string_view context) {
  if (status.ok()) return status;
  return {status.code(), std::string(context) + ": " + std::string(status.message())};
}

}  // namespace reprise
