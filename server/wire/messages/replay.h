// Serves one message again, as a new response that cost nothing.
#pragma once

#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "server/wire/stream.h"

namespace reprise::server::messages {

// `message` under another id. For most stored forms this is one copy, and no parsing.
absl::StatusOr<std::string> ReplayPlain(absl::string_view message, absl::string_view id);

// The same as a whole stream. As in the API's own, each block starts empty and is filled by deltas,
// since those are what clients show.
absl::StatusOr<std::string> ReplayStream(absl::string_view message, absl::string_view id);

// Fits a live stream to a caller who shares it.
std::unique_ptr<StreamEditor> NewSharingEditor(std::string id);

}  // namespace reprise::server::messages
