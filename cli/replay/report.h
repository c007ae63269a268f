// A comparison's results, for people, for programs and as a plot. The first contender is the main
// one.
#pragma once

#include <span>
#include <string>

#include "cli/replay/comparison.h"

namespace reprise::cli {

std::string ReportAsText(std::span<const Dataset> parts, std::span<const Contender> contenders);
std::string ReportAsJson(std::span<const Dataset> parts, std::span<const Contender> contenders);
// Cost saved against wrong hits.
std::string ReportAsSvg(std::span<const Dataset> parts, std::span<const Contender> contenders);

// Whether every file says which of its prompts go together, so that wrong hits can be counted.
bool AllScored(std::span<const Dataset> parts);

}  // namespace reprise::cli
