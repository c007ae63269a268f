#include "core/catalog/catalog.h"

#include <span>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/status.h"
#include "core/catalog/catalog_engine.h"

namespace reprise {
namespace {

constexpr size_t kMaxEdges = 1'000'000;

// Every pair in one scope that is less than 1 apart. No cost is above 1, so no other pair matters.
absl::StatusOr<std::vector<Instance::Edge>> Mismatches(std::span<const ListedPrompt> prompts,
                                                       const Distance& distance) {
  std::vector<Instance::Edge> edges;
  for (uint32_t q = 0; q < prompts.size(); ++q) {
    const Prompt& one = prompts[q].prompt;
    for (uint32_t u = 0; u < q && !one.vector.empty(); ++u) {
      const Prompt& other = prompts[u].prompt;
      if (other.address.scope != one.address.scope || other.vector.empty()) continue;
      const double mismatch = distance.At(Cosine(one.vector, other.vector));
      if (mismatch < 1) edges.insert(edges.end(), {{q, u, mismatch}, {u, q, mismatch}});
    }
    if (edges.size() > kMaxEdges) {
      return absl::InvalidArgumentError(absl::StrCat(
          "the catalogue has over ", kMaxEdges / 2,
          " pairs of prompts less than 1 apart; shorten it, or use another --distance"));
    }
  }
  return edges;
}

}  // namespace

absl::StatusOr<std::unique_ptr<Engine>> NewCatalogEngine(Catalog catalog,
                                                         const EngineOptions& options,
                                                         const Engine::Parts& parts) {
  REPRISE_ASSIGN_OR_RETURN(std::vector<Instance::Edge> edges,
                           Mismatches(catalog.prompts, catalog.distance));
  EngineOptions idle = options;
  idle.threaded = false;  // The default policy's background work is never begun.
  return std::make_unique<CatalogEngine>(std::move(catalog), std::move(edges), idle, parts);
}

}  // namespace reprise
