#pragma once

#include <cstdint>
#include <span>

#include "absl/status/status.h"
#include "cli/experiment/samples.h"
#include "cli/experiment/world.h"

namespace reprise::cli {

// One experiment: the paper's a to f, then our g and h.
struct Panel {
  const char* name;  // Of its files.
  const char* title;
  const char* x_name;
  const char* x_label;
  bool log_x;
  // Adds one seed's results. A seed gives every panel the same prompts.
  absl::Status (*run)(const PromptPool& pool, uint64_t seed, Samples& samples);
};

std::span<const Panel> Panels();

}  // namespace reprise::cli
