// CUCB-SC over a request log.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "absl/status/statusor.h"
#include "cli/warm/traffic_log.h"
#include "core/policy/bounds.h"
#include "core/policy/distance.h"

namespace reprise::cli {

struct ChoiceOptions {
  size_t capacity = 0;
  Distance distance;
  double confidence_scale = Confidence{}.scale;
  double delta = Confidence{}.delta;
};

// The indices of the prompts to cache, the most often asked first. If they do not all fit, it
// embeds them with the default model.
absl::StatusOr<std::vector<uint32_t>> ChooseCache(std::span<const LoggedPrompt> prompts,
                                                  const ChoiceOptions& options);

}  // namespace reprise::cli
