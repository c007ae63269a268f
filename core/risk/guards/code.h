// Code matches byte for byte, since a space, a comma or a capital can change what it does.
#pragma once

#include <span>
#include <vector>

#include "absl/strings/string_view.h"
#include "core/verifier/words.h"

namespace reprise {

// The stretches of `text` that are code, fenced or not. `words` are those of `text`.
std::vector<absl::string_view> FindCode(absl::string_view text, std::span<const TextWord> words);

// Whether two texts are equal but for the case of the first letter, and a closing ? or full stop.
bool SameButForLastMark(absl::string_view a, absl::string_view b);

}  // namespace reprise
