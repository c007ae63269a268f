// Chat completions as gRPC's typed messages.
#pragma once

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "reprise/v1/chat.pb.h"

namespace reprise::server::chat {

// Fills the answer's side of `response`, from a completion or one chunk of a stream. Unavailable,
// with the upstream's message, if `json` is an error or no completion at all.
absl::Status ReadAnswer(absl::string_view json, v1::ChatResponse& response);

}  // namespace reprise::server::chat
