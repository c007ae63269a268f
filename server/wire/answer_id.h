// Each replay of an answer gets an id of its own. A stored form has its id first, so that giving it
// another takes no parsing.
#pragma once

#include <optional>
#include <string>

#include "absl/strings/string_view.h"
#include "server/wire/json.h"

namespace reprise::server {

// `prefix` and random digits.
std::string FreshId(absl::string_view prefix);

// The `id` of `answer`, or nothing at all if it would have to be escaped.
absl::string_view PlainIdOf(const JsonValue& answer);

// `stored` under `id`, in one copy. Nothing unless it begins with a plain id.
std::optional<std::string> WithLeadingId(absl::string_view stored, absl::string_view id);

}  // namespace reprise::server
