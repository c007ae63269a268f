#pragma once

#include <string>

#include "absl/strings/string_view.h"
#include "server/wire/json.h"

namespace reprise::server {

// JSON text in the shape that a JSON Schema describes, with `text` for its free strings. It follows
// types, properties, items, enum, const, minimum, anyOf, oneOf, allOf and local references, and
// ignores patterns, formats and lengths.
std::string SchemaExample(const JsonValue& schema, absl::string_view text);

}  // namespace reprise::server
