// The target of an HTTP request: its path, and perhaps a query.
#pragma once

#include "absl/strings/match.h"
#include "absl/strings/string_view.h"

namespace reprise::server {

inline absl::string_view PathOf(absl::string_view target) {
  return target.substr(0, target.find('?'));
}

// Whether a path means the same to every server: it has no dot segment, escape or other syntax by
// which one that matches a pattern here could lead elsewhere upstream.
inline bool IsPlainPath(absl::string_view path) {
  return path.find_first_of("%\\;#") == absl::string_view::npos && !absl::StrContains(path, "..") &&
         !absl::StrContains(path, "//");
}

}  // namespace reprise::server
