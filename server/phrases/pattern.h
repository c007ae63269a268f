// This folder recognises kinds of text by their phrasing. The phrases are English, with a few from
// other languages, and every pattern takes time linear in the text.
#pragma once

#include <re2/re2.h>

#include <cstdlib>
#include <string>

#include "absl/strings/str_cat.h"
#include "core/base/log.h"

namespace reprise::server {

// The pieces joined, as a pattern that ignores case. It is never freed, so keep it in a static.
template <typename... Pieces>
const RE2& NewPattern(const Pieces&... pieces) {
  RE2::Options options;
  options.set_case_sensitive(false);
  options.set_never_capture(true);
  const RE2* const pattern = new RE2(absl::StrCat(pieces...), options);
  if (!pattern->ok()) {
    Log(LogLevel::kError, absl::StrCat("a built-in pattern is malformed: ", pattern->error()));
    std::abort();
  }
  return *pattern;
}

}  // namespace reprise::server
