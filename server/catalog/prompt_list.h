// A catalogue's prompts, and the distances between them.
#pragma once

#include <span>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "core/policy/planner.h"
#include "core/risk/risk_model.h"
#include "server/catalog/catalog.h"

namespace reprise::server {

struct ListedPrompt {
  Prompt prompt;  // Without a vector if it matches exactly only.
  Labels labels;
  absl::Duration lifetime;  // As the operator's rules have it.
  std::string request_json;
};

// In the file's order, without repeats. Blocks to embed them.
absl::StatusOr<std::vector<ListedPrompt>> ReadPromptList(const CatalogOptions& options,
                                                         const RequestMapper& mapper,
                                                         const Embedder& embedder);

// Every pair in one scope that is less than 1 apart. No cost is above 1, so no other pair matters.
absl::StatusOr<std::vector<Instance::Edge>> Mismatches(std::span<const ListedPrompt> prompts,
                                                       const Distance& distance);

}  // namespace reprise::server
