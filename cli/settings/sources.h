// The three places that settings come from. Assignments point into `settings`.
#pragma once

#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "cli/settings/settings.h"

namespace reprise::cli {

struct CommandLine {
  Assignments assignments;
  std::string config;  // The file that --config names.
  bool wants_help = false;
};

// `arguments` are those after the verb.
absl::StatusOr<CommandLine> ReadCommandLine(const std::vector<std::string>& arguments,
                                            const std::vector<Setting>& settings);

// An empty variable counts as unset.
Assignments ReadEnvironment(const std::vector<Setting>& settings);

// A line for each REPRISE_* variable that nothing reads, given the settings of every verb.
std::vector<std::string> DescribeStrayVariables(const std::vector<Setting>& settings);

// Keys among `skipped` are allowed, and have no effect.
absl::StatusOr<Assignments> ReadConfigFile(const std::string& path,
                                           const std::vector<Setting>& settings,
                                           const std::vector<Setting>& skipped);

}  // namespace reprise::cli
