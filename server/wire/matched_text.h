#pragma once

#include "absl/status/status.h"
#include "absl/strings/string_view.h"
#include "server/wire/canonical_writer.h"
#include "server/wire/parsed.h"

namespace reprise::server {

// Chooses the matched text among `texts`, the strings of the last user message: `match` if it is
// given, as it is or percent-encoded, and else the last of them. Sets the request's `text`,
// `around_text` and `exact_only`, and has `writer` leave the text out of the scope.
absl::Status TakeMatchedText(const CanonicalWriter::Members& texts, absl::string_view match,
                             CanonicalWriter& writer, ParsedRequest& request);

}  // namespace reprise::server
