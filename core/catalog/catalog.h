// CLCB-SC-LS as published, over a list of prompts that is known in advance.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <stop_token>
#include <string>
#include <vector>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "core/engine/engine.h"
#include "core/policy/distance.h"
#include "core/risk/risk_model.h"

namespace reprise {

struct ListedPrompt {
  Prompt prompt;  // Without a vector if it matches exactly only.
  Labels labels;
  absl::Duration lifetime;   // As the operator's rules have it.
  std::string request_json;  // Opaque here: it is what `fetch` is given.
};

struct Catalog {
  std::vector<ListedPrompt> prompts;  // Without repeats.
  Distance distance;
  int64_t horizon = 0;  // T.
  double max_cost = 0;  // The cost that counts as 1. With 0, the dearest answer so far.
  absl::Duration wait;  // The longest that a request waits for fills.
  // Asks the upstream for an answer that no client has asked for. Called from several threads at
  // once. It blocks, and should give up when a stop is requested.
  std::function<absl::StatusOr<Answer>(const std::string& request_json,
                                       const std::stop_token& stop)>
      fetch;
};

// It has no shadow mode, goes with neither a data folder nor a fleet, and never asks `parts.risk`.
absl::StatusOr<std::unique_ptr<Engine>> NewCatalogEngine(Catalog catalog,
                                                         const EngineOptions& options,
                                                         const Engine::Parts& parts);

}  // namespace reprise
