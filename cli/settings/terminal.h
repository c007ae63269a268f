// Makes outside text inert on a terminal: controls, which could move the cursor or set the
// clipboard, marks that reorder text, and bytes that are not UTF-8 are shown as escapes.
#pragma once

#include <cstddef>
#include <string>

#include "absl/strings/string_view.h"

namespace reprise::cli {

// Keeps line breaks and tabs.
std::string InertText(absl::string_view text);
// Escapes those too.
std::string InertLine(absl::string_view text);

// `text`, or if it is longer than `max_bytes`, the whole characters that fit and then "...".
std::string Shorten(absl::string_view text, size_t max_bytes);

}  // namespace reprise::cli
