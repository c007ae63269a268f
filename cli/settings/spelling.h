#pragma once

#include <string>
#include <vector>

#include "absl/strings/string_view.h"

namespace reprise::cli {

// "; did you mean NAME?" for the nearest of `names`, or nothing if none is plausibly meant.
std::string DidYouMean(absl::string_view given, const std::vector<std::string>& names);

}  // namespace reprise::cli
