// A response repeats much of its request. Where requests that share an answer can differ in such a
// field, each caller must see its own value, and never another's.
#pragma once

#include <optional>

#include "absl/strings/string_view.h"
#include "server/wire/json.h"
#include "server/wire/parsed.h"

namespace reprise::server::responses {

using Echoes = decltype(ParsedRequest::echoed);

bool IsEchoed(absl::string_view key);

// The echoed fields that `request` sets.
Echoes EchoesOf(const JsonValue& request);
std::optional<absl::string_view> FindEcho(const Echoes& echoes, absl::string_view key);

// What an echoed `member` of the response to `asked` becomes for a caller who does not set it.
absl::string_view Unset(const JsonValue& member, const Echoes& asked);

}  // namespace reprise::server::responses
