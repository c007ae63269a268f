#pragma once

#include <span>

namespace reprise::cli {

// The model-written prompts that the experiments draw from: four on each of twelve topics.
std::span<const char* const> ExperimentPrompts();

}  // namespace reprise::cli
