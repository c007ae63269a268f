#pragma once

#include <memory>
#include <optional>

#include "core/engine/neighbourhood.h"

namespace reprise {

// What a fresh answer is to be compared with.
struct Evidence {
  Lesson::Kind kind = Lesson::Kind::kMiss;
  Neighbourhood near;
  Assessment assessment;
  bool searched = false;  // Otherwise `near` holds the candidate alone.
};

// What the engine knew when it sent a request upstream.
struct Ticket {
  absl::Time asked_at;
  std::shared_ptr<const Prompt> prompt;  // Null unless it was embedded.
  bool exact_only = false;
  // Shadow mode would have served it, so its answer is learned from and not kept.
  bool shadowed = false;
  std::optional<Evidence> evidence;
  double cost_bound = 0;  // For a doubtful lookup, whose decision is still to come.
};

}  // namespace reprise
