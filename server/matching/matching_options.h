#pragma once

#include "absl/time/time.h"
#include "cli/settings/flags.h"

namespace reprise::server {

struct MatchingOptions {
  bool find_templates = true;
  bool match_transforms = false;  // By meaning, although their wording is the subject.
  // Of answers about the present, and of those from a web search.
  absl::Duration present_lifetime = absl::Minutes(5);
};

// Opens a section of --help.
void Declare(cli::Flags& flags, MatchingOptions& options);

}  // namespace reprise::server
