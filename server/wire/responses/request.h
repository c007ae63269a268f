#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "server/wire/json.h"
#include "server/wire/parsed.h"

namespace reprise::server::responses {

absl::StatusOr<ParsedRequest> ParseRequest(absl::string_view body, absl::string_view match);

// As WireFormat::PlainRequest.
absl::StatusOr<std::string> WithoutDelivery(absl::string_view body);

// Whether answering from the cache would skip nothing that the upstream does with `tools`.
bool AreFreeOfEffects(const JsonValue& tools);

// The type of an input item, which a message and a reference may leave out.
absl::string_view TypeOfInput(const JsonValue& item);

}  // namespace reprise::server::responses
