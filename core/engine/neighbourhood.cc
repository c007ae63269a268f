#include "core/engine/neighbourhood.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <utility>

namespace reprise {
namespace {

// A neighbour's costs count e times less for each step of this size from the nearest one.
constexpr double kPoolingWidth = 0.1;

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

std::vector<Match> Search(EngineState& state, const Prompt& prompt, Urgency urgency) {
  Searchable searchable = SearchableOf(state, prompt.address.scope);
  if (!searchable.index) return {};
  if (!searchable.waiting.empty() && searchable.waiting.back().second->vector.empty()) {
    auto& [id, newest] = searchable.waiting.back();
    newest = EnsureVector(state, id, urgency);
  }

  const Stopwatch stopwatch;
  const size_t wanted = state.risk.neighbours_wanted();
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

}  // namespace

void Neighbourhood::Add(const Remembered& prompt, float similarity,
                        std::shared_ptr<const Entry> entry) {
  neighbours.push_back({prompt.prompt, similarity, prompt.trace, std::move(entry)});
  sources.push_back({prompt.id, prompt.answer_id});
  const double weight = std::exp((similarity - neighbours.front().similarity) / kPoolingWidth);
  costs.calls += weight * prompt.costs.calls;
  costs.total += weight * prompt.costs.total;
}

bool IsFresh(const Entry& entry, absl::Time now, absl::Duration max_age) {
  return now < entry.expires_at && now - entry.stored_at <= max_age;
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
  const std::vector<Match> matches = Search(state, prompt, options.urgency);
  Neighbourhood near;
  near.neighbours.reserve(matches.size());
  near.sources.reserve(matches.size());
  const absl::Time now = state.clock.Now();

  const MutexLock lock(state.mutex);
  for (const Match& match : matches) {
    const Remembered* const other = state.memory.Find(PromptId::Unpack(match.id));
    if (other == nullptr || other->id == options.without) continue;
    const float similarity = std::min(match.similarity, 1.0F);
    near.Add(*other, similarity, EntryToLend(*other, similarity, now, options.max_age));
  }
  return near;
}

}  // namespace reprise
