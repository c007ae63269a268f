// Texts that say nothing of any subject.
#pragma once

#include "absl/strings/string_view.h"

namespace reprise::server {

// "Hi", or "Hello! How can I help you today?", and no more.
bool IsGreeting(absl::string_view text);

// A short "I can't help with that" or "The server is busy, try again".
bool IsBrushOff(absl::string_view answer);

// A model's reasoning between tags such as <think>, with no answer after it.
bool IsOnlyThinking(absl::string_view answer);

}  // namespace reprise::server
