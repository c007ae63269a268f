// The first steps of reading a request, which every format has in common.
#pragma once

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "server/wire/json.h"

namespace reprise::server {

// Parses `body`, and checks its `model` and `stream`. An error is InvalidArgument.
absl::StatusOr<JsonDocument> ParseRequestBody(absl::string_view body);

}  // namespace reprise::server
