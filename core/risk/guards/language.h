// Telling languages apart. A multilingual model gives a prompt and its translation much the same
// vector, but each needs an answer in its own language.
#pragma once

#include "absl/strings/string_view.h"

namespace reprise {

// True if the two use other scripts, or if the words that they do not share seem to be in other
// languages. Short prompts give little to go on, so it errs now and then, either way.
bool LanguagesDiffer(absl::string_view a, absl::string_view b);

// Whether the start of `text` is clearly in another language than English.
bool IsForeign(absl::string_view text);

}  // namespace reprise
