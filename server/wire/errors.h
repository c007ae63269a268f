// Errors in the shape that OpenAI's clients read: {"error":{"message","type","param","code"}}.
#pragma once

#include <optional>
#include <string>

#include "absl/status/status.h"
#include "absl/strings/string_view.h"

namespace reprise::server {

struct ApiError {
  int status = 400;  // It also decides the error's `type`.
  std::string message;
  std::string code;   // Null if empty.
  std::string param;  // The field at fault; null if empty.
};

std::string ErrorBody(const ApiError& error);

// The message of an error body, or of an event's data. Nothing if `json` holds no error.
std::optional<std::string> ErrorMessage(absl::string_view json);

// A status that must reach the caller as just this error, and the way back from it.
absl::Status AsStatus(const ApiError& error);
std::optional<ApiError> ApiErrorIn(const absl::Status& status);

// InvalidArgument("FIELD PROBLEM"), from which FieldAtFault can read the field again.
absl::Status InvalidField(absl::string_view field, absl::string_view problem);
// Empty if `status` names none.
std::string FieldAtFault(const absl::Status& status);

}  // namespace reprise::server
