// `reprise serve --catalog`: CLCB-SC-LS as published, over a known list of prompts.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>

#include "absl/status/statusor.h"
#include "absl/time/time.h"
#include "cli/settings/flags.h"
#include "core/engine/engine.h"
#include "core/policy/distance.h"
#include "server/net/handler.h"
#include "server/request_log/request_rows.h"
#include "server/tenancy/request_mapper.h"

namespace reprise::server {

struct CatalogOptions {
  std::string file;     // Empty means that there is no catalogue.
  int64_t horizon = 0;  // T. Required with a file.
  std::string tenant;   // Of rows that name none. Empty means clients without a credential.
  RequestTemplate request;
  double max_cost = 0;  // The cost that counts as 1. With 0, the dearest answer so far.
  absl::Duration wait = absl::Seconds(5);  // The longest that a request waits for fills.

  bool enabled() const { return !file.empty() || horizon > 0; }
};

void Declare(cli::Flags& flags, CatalogOptions& options);

// All that these refer to must outlive the engine.
struct CatalogParts {
  Engine::Parts engine;
  const RequestMapper& mapper;
  Handler& upstream;  // Must add the operator's credential.
  Distance distance;
  // Hears of each fill, from any thread. No client asked for it, so no ProxyObserver does.
  std::function<void(const absl::StatusOr<Answer>& fill)> on_fill;
};

// An engine to use in place of the default one. See core/catalog/catalog.h. An error in the file
// names its line.
absl::StatusOr<std::unique_ptr<Engine>> OpenCatalog(const CatalogOptions& options,
                                                    const EngineOptions& engine_options,
                                                    const CatalogParts& parts);

}  // namespace reprise::server
