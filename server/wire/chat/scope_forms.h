// Which parts of a chat request must match, and which are noise.
#pragma once

#include "server/wire/canonical_writer.h"
#include "server/wire/chat/request.h"
#include "server/wire/json.h"
#include "server/wire/parsed.h"

namespace reprise::server::chat {

// Fills in the request's canonical forms and its turns. `root` has been checked.
void WriteForms(const JsonValue& root, Forms forms, CanonicalWriter& writer,
                ParsedRequest& request);

inline bool IsTextPart(const JsonValue& part) {
  return part["type"].text == "text" && part["text"].is(JsonType::kString);
}

}  // namespace reprise::server::chat
