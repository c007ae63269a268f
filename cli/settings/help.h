#pragma once

#include <string>
#include <utility>
#include <vector>

#include "absl/strings/string_view.h"
#include "cli/settings/settings.h"

namespace reprise::cli {

// `verbs` pairs each name with its summary.
std::string ProgramHelp(const std::vector<std::pair<std::string, std::string>>& verbs);

std::string VerbHelp(absl::string_view verb, absl::string_view summary,
                     const std::vector<Setting>& settings);

}  // namespace reprise::cli
