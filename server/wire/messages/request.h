// What the cache needs to know of a Messages request.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "server/wire/parsed.h"

namespace reprise::server::messages {

// As WireFormat::ReadRequest. Null fields and `cache_control` marks do not shape the answer.
absl::StatusOr<ParsedRequest> ReadRequest(absl::string_view body, absl::string_view match);

// As WireFormat::PlainRequest.
absl::StatusOr<std::string> WithoutStream(absl::string_view body);

}  // namespace reprise::server::messages
