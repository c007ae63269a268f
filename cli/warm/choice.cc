#include "cli/warm/choice.h"

#include <algorithm>
#include <functional>
#include <map>
#include <memory>
#include <utility>

#include "core/base/status.h"
#include "core/embed/bert_embedder.h"
#include "core/engine/record_filter.h"
#include "core/index/vector_index.h"

namespace reprise::cli {
namespace {

// Each prompt is offered the answers of this many others. A small scope gets every pair.
constexpr size_t kNeighbours = 64;
// The share of prompts whose cost is scaled to 1 or less. The proxy uses the same.
constexpr double kCostQuantile = 0.95;

std::vector<Observations> WithScaledCosts(std::span<const LoggedPrompt> prompts) {
  std::vector<Observations> log;
  std::vector<double> means;
  for (const LoggedPrompt& prompt : prompts) {
    log.push_back(prompt.seen);
    if (prompt.seen.costs.total > 0) means.push_back(prompt.seen.costs.mean());
  }
  std::ranges::sort(means);
  const auto rank = static_cast<size_t>(kCostQuantile * static_cast<double>(means.size()));
  for (Observations& seen : log) {
    // Calls that all cost nothing count as equally dear.
    seen.costs.total = means.empty() ? seen.costs.calls : seen.costs.total / means[rank];
  }
  return log;
}

// The groups of prompts that may share answers.
std::vector<std::vector<uint32_t>> SharedScopes(std::span<const LoggedPrompt> prompts) {
  std::map<std::pair<absl::string_view, absl::string_view>, std::vector<uint32_t>> scopes;
  for (uint32_t i = 0; i < prompts.size(); ++i) {
    const server::ListedRequest& request = prompts[i].request;
    if (!request.exact_only) scopes[{request.name_space, request.context}].push_back(i);
  }
  std::vector<std::vector<uint32_t>> shared;
  for (auto& [scope, members] : scopes) {
    if (members.size() > 1) shared.push_back(std::move(members));
  }
  return shared;
}

absl::StatusOr<std::vector<Instance::Edge>> NearPairs(std::span<const LoggedPrompt> prompts,
                                                      const Distance& distance) {
  REPRISE_ASSIGN_OR_RETURN(const std::unique_ptr<Embedder> embedder, OpenBertEmbedder());
  std::vector<Instance::Edge> edges;
  for (const std::vector<uint32_t>& scope : SharedScopes(prompts)) {
    VectorIndex index;
    std::vector<std::pair<uint32_t, PackedVector>> embedded;
    for (const uint32_t prompt : scope) {
      REPRISE_ASSIGN_OR_RETURN(PackedVector vector, VectorOf(prompts[prompt].request.text,
                                                             *embedder, Urgency::kRequest));
      if (vector.empty()) continue;
      REPRISE_RETURN_IF_ERROR(index.Add(prompt, vector));
      embedded.emplace_back(prompt, std::move(vector));
    }
    for (const auto& [prompt, vector] : embedded) {
      for (const VectorIndex::Match& match : index.Search(vector, kNeighbours + 1)) {
        const double mismatch = distance.At(match.similarity);
        if (mismatch < 1) edges.push_back({prompt, static_cast<uint32_t>(match.id), mismatch});
      }
    }
  }
  return edges;
}

}  // namespace

absl::StatusOr<std::vector<uint32_t>> ChooseCache(std::span<const LoggedPrompt> prompts,
                                                  const ChoiceOptions& options) {
  std::vector<Instance::Edge> edges;
  if (prompts.size() > options.capacity && options.distance.kind != Distance::Kind::kExact) {
    REPRISE_ASSIGN_OR_RETURN(edges, NearPairs(prompts, options.distance));
  }
  std::vector<uint32_t> cache = CucbSc(WithScaledCosts(prompts), edges, options.capacity,
                                       options.confidence_scale, options.delta);
  std::ranges::stable_sort(cache, std::greater(),
                           [&](uint32_t prompt) { return prompts[prompt].seen.arrivals; });
  return cache;
}

}  // namespace reprise::cli
