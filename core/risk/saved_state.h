// The stored form of the learned state: JSON, with a version and a name for every field. Each class
// names its own in a Fields method, which serves for both writing and reading.
#pragma once

#include <string>

#include "absl/status/statusor.h"
#include "absl/strings/string_view.h"
#include "core/risk/learned_state.h"

namespace reprise {

// `learned_with` names the embedder, verifier and prior, for which alone the state holds.
std::string SaveState(LearnedState state, absl::string_view learned_with);

// Returns `fresh` with every field that was saved. State that was learned with something else, as
// all of format 1 was, is left out, to be learned again.
absl::StatusOr<LearnedState> LoadState(absl::string_view saved, absl::string_view learned_with,
                                       LearnedState fresh);

}  // namespace reprise
