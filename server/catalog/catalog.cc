#include "server/catalog/catalog.h"

#include <algorithm>
#include <limits>
#include <utility>

#include "core/base/log.h"
#include "core/base/status.h"
#include "server/catalog/catalog_engine.h"
#include "server/catalog/prompt_list.h"

namespace reprise::server {
namespace {

constexpr int64_t kMaxHorizon = 1'000'000'000'000;

}  // namespace

void Declare(cli::Flags& flags, CatalogOptions& options) {
  flags.Section("Catalogue");
  flags.Text("catalog", "FILE", options.file,
             "Run the published algorithm over this list of prompts, and forward all others. "
             "It fetches answers that no client asked for");
  flags.Integer("horizon", options.horizon, 1, kMaxHorizon,
                "The number of requests for listed prompts to plan for");
  flags.Text("catalog-tenant", "NAME", options.tenant, "The tenant of rows that name none");
  Declare(flags, "catalog-", options.request);
  flags.Number(
      "catalog-max-cost", options.max_cost, 0, std::numeric_limits<double>::max(),
      "The cost that weighs as much as a distance of 1; 0 takes the dearest answer so far");
  flags.Duration("catalog-wait", options.wait,
                 "How long a request waits for answers to be fetched before it goes upstream");
}

absl::StatusOr<std::unique_ptr<Engine>> OpenCatalog(const CatalogOptions& options,
                                                    const EngineOptions& engine_options,
                                                    CatalogParts parts) {
  if (options.file.empty()) return absl::InvalidArgumentError("--horizon needs --catalog FILE");
  if (options.horizon <= 0) return absl::InvalidArgumentError("--catalog needs --horizon T");
  REPRISE_ASSIGN_OR_RETURN(std::vector<ListedPrompt> prompts,
                           ReadPromptList(options, parts.mapper, parts.embedder));
  REPRISE_ASSIGN_OR_RETURN(std::vector<Instance::Edge> edges, Mismatches(prompts, parts.distance));
  if (std::ranges::any_of(prompts, [](const ListedPrompt& p) { return p.labels.tenant.empty(); })) {
    Log(LogLevel::kInfo,
        "catalogue rows without a tenant serve only clients that send no key; see "
        "--catalog-tenant");
  }
  return std::make_unique<CatalogEngine>(options, engine_options, std::move(parts),
                                         std::move(prompts), std::move(edges));
}

}  // namespace reprise::server
