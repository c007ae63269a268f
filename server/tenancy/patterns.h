#pragma once

#include "absl/strings/match.h"
#include "absl/strings/string_view.h"
#include "absl/strings/strip.h"

namespace reprise::server {

// Whether `name` is `pattern`, or starts with what precedes its final "*".
inline bool MatchesPattern(absl::string_view name, absl::string_view pattern) {
  return absl::ConsumeSuffix(&pattern, "*") ? absl::StartsWith(name, pattern) : name == pattern;
}

}  // namespace reprise::server
