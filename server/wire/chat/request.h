// What the cache needs to know of a chat request.
#pragma once

#include <cstdint>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "server/wire/parsed.h"

namespace reprise::server::chat {

// Release 0.1 kept unset fields and clients' ids in the scope, and metadata.user_id out of it.
enum class Forms : uint8_t { kCurrent, kFirstRelease };

// `match`, unless empty, names the part of the last user message to match, as it is or
// percent-encoded. Only what the cache relies on is checked; the upstream judges the rest.
absl::StatusOr<ParsedRequest> ParseChatRequest(absl::string_view body, absl::string_view match = {},
                                               Forms forms = Forms::kCurrent);

}  // namespace reprise::server::chat
