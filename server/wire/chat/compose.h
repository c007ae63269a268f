// Chat requests that Reprise writes: its own, and those that an operator lists.
#pragma once

#include <optional>
#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "server/wire/wire_format.h"

namespace reprise::server::chat {

std::string BodyOf(const OwnRequest& request);

// As WireFormat::PlainRequest.
absl::StatusOr<std::string> WithoutDelivery(absl::string_view body);

// A request that lacks only its prompt: the JSON object `given`, with `model` unless it names one.
absl::StatusOr<std::string> MakeTemplate(absl::string_view given, const std::string& model);

// A result of MakeTemplate with `prompt` as its last message, and with `model` if there is one.
// The messages go under `turns_field`, which makes it a request of any format that has one.
std::string FillTemplate(absl::string_view request, const std::string& prompt,
                         const std::optional<std::string>& model, absl::string_view turns_field);

// For text that may be an answer's own JSON: whether it is rather a whole completion.
bool LooksLikeCompletion(absl::string_view text);

}  // namespace reprise::server::chat
