#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <string>
#include <utility>
#include <vector>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "absl/strings/str_cat.h"
#include "absl/strings/str_split.h"
#include "cli/settings/sources.h"
#include "cli/settings/spelling.h"

namespace reprise::cli {
namespace {

// Kubernetes describes every Service in variables, so one named reprise or reprise-redis gives
// REPRISE_SERVICE_HOST, REPRISE_PORT=tcp://..., REPRISE_REDIS_PORT_6379_TCP_ADDR and more.
bool IsFromKubernetes(absl::string_view name, absl::string_view value) {
  constexpr absl::string_view kPort = "_PORT_";
  const size_t port = name.find(kPort);
  const bool numbers_a_port = port != absl::string_view::npos &&
                              name.size() > port + kPort.size() &&
                              absl::ascii_isdigit(name[port + kPort.size()]);
  return numbers_a_port || absl::EndsWith(name, "_SERVICE_HOST") ||
         absl::StrContains(name, "_SERVICE_PORT") ||
         (absl::EndsWith(name, "_PORT") && absl::StrContains(value, "://"));
}

// The build scripts and the tests have variables of their own.
bool IsForTools(absl::string_view name) {
  return name == "REPRISE_CACHE_DIR" || absl::StartsWith(name, "REPRISE_TEST_");
}

}  // namespace

Assignments ReadEnvironment(const std::vector<Setting>& settings) {
  Assignments assignments;
  for (const Setting& setting : settings) {
    const std::string variable = setting.Variable();
    const char* value = std::getenv(variable.c_str());
    if (setting.command_line_only || value == nullptr || *value == '\0') continue;
    if (setting.form != Setting::Form::kRepeated) {
      assignments.push_back({.setting = &setting, .origin = variable, .text = value});
      continue;
    }
    for (const absl::string_view line : absl::StrSplit(value, '\n', absl::SkipWhitespace())) {
      assignments.push_back({.setting = &setting,
                             .origin = variable,
                             .text = std::string(absl::StripAsciiWhitespace(line))});
    }
  }
  return assignments;
}

std::vector<std::string> DescribeStrayVariables(const std::vector<Setting>& settings) {
  std::vector<std::string> known = {"REPRISE_CONFIG"};
  for (const Setting& setting : settings) {
    if (!setting.command_line_only) known.push_back(setting.Variable());
  }
  std::vector<std::string> lines;
  for (char** entry = environ; *entry != nullptr; ++entry) {
    const std::pair<std::string, absl::string_view> variable =
        absl::StrSplit(*entry, absl::MaxSplits('=', 1));
    const auto& [name, value] = variable;
    if (!absl::StartsWith(name, "REPRISE_") || std::ranges::find(known, name) != known.end() ||
        IsFromKubernetes(name, value) || IsForTools(name)) {
      continue;
    }
    lines.push_back(absl::StrCat("ignoring the unknown variable ", name, DidYouMean(name, known)));
  }
  return lines;
}

}  // namespace reprise::cli
