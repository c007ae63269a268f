// Rules that would turn an operator's misses into hits, worked out from the requests that missed.
#pragma once

#include <optional>
#include <string>

#include "absl/strings/string_view.h"
#include "server/diagnosis/causes.h"

namespace reprise::server {

// Shows where two system prompts differ. If only in numbers or ids, it offers a mask for them.
Blame CompareSystemPrompts(absl::string_view earlier, absl::string_view later);

// If `text` is a long passage and then a labelled question, offers a rule that names the question.
std::optional<Blame> FindPassages(absl::string_view text);

}  // namespace reprise::server
