// A message from the model: what it holds, and whether it is fit to serve again.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "server/wire/parsed.h"

namespace reprise::server::messages {

// Its stored form is the same JSON with `id` first, and with `usage`. Fails if `json` is an error,
// or no message at all.
absl::StatusOr<ParsedAnswer> ReadMessage(absl::string_view json, const ParsedRequest& request);

// A message in which `model` answers `text`.
std::string MessageOfText(absl::string_view model, absl::string_view text);

// "msg_" and random digits.
std::string FreshMessageId();

}  // namespace reprise::server::messages
