#pragma once

#include <memory>
#include <vector>

#include "absl/status/statusor.h"
#include "core/engine/engine_state.h"

namespace reprise {

// The remembered prompts around one prompt, as they stood at one moment.
struct Neighbourhood {
  struct Source {
    PromptId id;
    EntryId answer_id;
  };

  std::vector<Neighbour> neighbours;  // Most similar first.
  std::vector<Source> sources;        // Of each of them.
  CostTally costs;  // Theirs, pooled by FindNeighbours, the nearest counting most.

  void Add(const Remembered& prompt, float similarity, std::shared_ptr<const Entry> entry);
};

// The prompt's entry, if it may serve another prompt that is this similar; else null.
std::shared_ptr<const Entry> EntryToLend(const Remembered& prompt, float similarity, absl::Time now,
                                         absl::Duration max_age);

// The prompt with its vector. Blocks. A failure is counted as a fallback.
absl::StatusOr<std::shared_ptr<const Prompt>> Embedded(EngineState& state, const Address& address,
                                                       const std::string& text, Urgency urgency);

// Gives a remembered prompt its vector, if it has none. Blocks. Null if it is gone or that failed.
std::shared_ptr<const Prompt> EnsureVector(EngineState& state, PromptId id, Urgency urgency)
    ABSL_LOCKS_EXCLUDED(state.mutex);

struct SearchOptions {
  Urgency urgency = Urgency::kRequest;
  absl::Duration max_age = absl::InfiniteDuration();  // Of the entries that may be lent.
  PromptId without;
};

// Searches the scope of `prompt`, which has a vector. It finds the scope's newest prompts even
// before they are indexed, and may block to embed one of them. Prompts that were loaded without an
// answer are left out: they could neither serve nor say what the answer around here is.
Neighbourhood FindNeighbours(EngineState& state, const Prompt& prompt, const SearchOptions& options)
    ABSL_LOCKS_EXCLUDED(state.mutex);

}  // namespace reprise
