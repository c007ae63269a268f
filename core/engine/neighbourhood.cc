#include "core/engine/neighbourhood.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

namespace reprise {
namespace {

// A neighbour's costs count e times less for each step of this size from the nearest one.
constexpr double kPoolingWidth = 0.1;
// Where unanswered or untraced prompts take up places, the search is made again this many times as
// wide.
constexpr size_t kWiderSearch = 6;

using Match = VectorIndex::Match;

// A scope's index, and those of its newest prompts that the index does not have yet.
struct Searchable {
  std::shared_ptr<const VectorIndex> index;
  std::vector<std::pair<PromptId, std::shared_ptr<const Prompt>>> waiting;  // Oldest first.
};

Searchable SearchableOf(EngineState& state, const Digest& scope) {
  const MutexLock lock(state.mutex);
  const Scope* const found = state.memory.FindScope(scope);
  if (found == nullptr) return {};
  Searchable searchable{.index = found->index};
  for (const PromptId id : found->newest) {
    const Remembered* const prompt = state.memory.Find(id);
    if (prompt != nullptr && prompt->indexing == Indexing::kWaiting) {
      searchable.waiting.emplace_back(id, prompt->prompt);
    }
  }
  return searchable;
}

std::vector<Match> Search(EngineState& state, const Prompt& prompt, size_t wanted,
                          Urgency urgency) {
  Searchable searchable = SearchableOf(state, prompt.address.scope);
  if (!searchable.index) return {};
  if (!searchable.waiting.empty() && searchable.waiting.back().second->vector.empty()) {
    auto& [id, newest] = searchable.waiting.back();
    newest = EnsureVector(state, id, urgency);
  }

  const Stopwatch stopwatch;
  std::vector<Match> matches = searchable.index->Search(prompt.vector, wanted);
  for (const auto& [id, other] : searchable.waiting) {
    if (!other || other->vector.empty()) continue;
    if (std::ranges::find(matches, id.Packed(), &Match::id) != matches.end()) continue;
    const Match match{id.Packed(), Cosine(prompt.vector, other->vector)};
    matches.insert(
        std::ranges::upper_bound(matches, match.similarity, std::greater(), &Match::similarity),
        match);
  }
  if (matches.size() > wanted) matches.resize(wanted);
  if (urgency == Urgency::kRequest) state.telemetry.Time(Step::kSearch, stopwatch.Elapsed());
  return matches;
}

bool IsUnanswered(const Remembered& prompt) { return prompt.answer_id == 0 && !prompt.trace; }

struct Gathered {
  Neighbourhood near;
  bool met_unanswered = false;
  size_t traced = 0;
};

// Takes the first `wanted` matches that make neighbours, and then others until as many have traces.
Gathered Gather(EngineState& state, const std::vector<Match>& matches, size_t wanted,
                const SearchOptions& options) {
  Gathered gathered;
  Neighbourhood& near = gathered.near;
  near.neighbours.reserve(std::min(wanted, matches.size()));
  near.sources.reserve(near.neighbours.capacity());
  const absl::Time now = state.clock.Now();

  const MutexLock lock(state.mutex);
  for (const Match& match : matches) {
    const Remembered* const other = state.memory.Find(PromptId::Unpack(match.id));
    if (other == nullptr || other->id == options.without) continue;
    if (IsUnanswered(*other)) {
      gathered.met_unanswered = true;
      continue;
    }
    if (!other->trace && near.neighbours.size() >= wanted) continue;
    const float similarity = std::min(match.similarity, 1.0F);
    near.Add(*other, similarity, EntryToLend(*other, similarity, now, options.max_age));
    const double weight = std::exp((similarity - near.neighbours[0].similarity) / kPoolingWidth);
    const CostTally costs = state.CostsOf(*other);
    near.costs.calls += weight * costs.calls;
    near.costs.total += weight * costs.total;
    if (other->trace && ++gathered.traced == wanted) break;
  }
  return gathered;
}

}  // namespace

void Neighbourhood::Add(const Remembered& prompt, float similarity,
                        std::shared_ptr<const Entry> entry) {
  neighbours.push_back({prompt.prompt, similarity, prompt.trace, std::move(entry)});
  sources.push_back({prompt.id, prompt.answer_id});
}

std::shared_ptr<const Entry> EntryToLend(const Remembered& prompt, float similarity, absl::Time now,
                                         absl::Duration max_age) {
  const bool lends = prompt.entry && !prompt.entry->answer.exact_only &&
                     IsFresh(*prompt.entry, now, max_age) &&
                     similarity > prompt.wrong_at_similarity;
  return lends ? prompt.entry : nullptr;
}

absl::StatusOr<std::shared_ptr<const Prompt>> Embedded(EngineState& state, const Address& address,
                                                       const std::string& text, Urgency urgency) {
  const Stopwatch stopwatch;
  const absl::StatusOr<std::vector<float>> values = state.embedder.Embed(text, urgency);
  if (!values.ok()) {
    state.telemetry.Count(Fallback::kEmbedderFailed, values.status().message());
    return values.status();
  }
  if (urgency == Urgency::kRequest) state.telemetry.Time(Step::kEmbed, stopwatch.Elapsed());
  return std::make_shared<const Prompt>(Prompt{address, text, PackedVector(*values)});
}

std::shared_ptr<const Prompt> EnsureVector(EngineState& state, PromptId id, Urgency urgency) {
  std::shared_ptr<const Prompt> bare;
  {
    const MutexLock lock(state.mutex);
    const Remembered* const remembered = state.memory.Find(id);
    if (remembered == nullptr) return nullptr;
    if (!remembered->prompt->vector.empty()) return remembered->prompt;
    bare = remembered->prompt;
  }
  const auto embedded = Embedded(state, bare->address, bare->text, urgency);
  if (!embedded.ok()) return nullptr;

  const MutexLock lock(state.mutex);
  Remembered* const remembered = state.memory.Find(id);
  if (remembered == nullptr) return nullptr;
  {
    const Memory::Edit edit(state.memory, *remembered);
    remembered->prompt = *embedded;
  }
  state.listeners.OnChanged(bare->address.key);
  state.memory.Trim();
  return *embedded;
}

Neighbourhood FindNeighbours(EngineState& state, const Prompt& prompt,
                             const SearchOptions& options) {
  const size_t wanted = state.risk.neighbours_wanted();
  std::vector<Match> matches = Search(state, prompt, wanted, options.urgency);
  Gathered gathered = Gather(state, matches, wanted, options);
  const bool thin = gathered.met_unanswered || 4 * gathered.traced < 3 * wanted;
  if (!thin || matches.size() < wanted) return std::move(gathered.near);
  matches = Search(state, prompt, kWiderSearch * wanted, options.urgency);
  return Gather(state, matches, wanted, options).near;
}

}  // namespace reprise
