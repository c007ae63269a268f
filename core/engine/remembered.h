#pragma once

#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "absl/time/time.h"
#include "core/policy/bounds.h"
#include "core/policy/stages.h"
#include "core/risk/risk_model.h"
#include "core/types/types.h"

namespace reprise {

// Names a remembered prompt. Slots are reused, so an id that outlives its prompt finds nothing.
struct PromptId {
  uint32_t slot = 0;
  uint32_t generation = 0;  // Never 0 for a real prompt.

  uint64_t Packed() const { return (uint64_t{generation} << 32) | slot; }
  static PromptId Unpack(uint64_t packed) {
    return {static_cast<uint32_t>(packed), static_cast<uint32_t>(packed >> 32)};
  }
  friend bool operator==(PromptId, PromptId) = default;
};

// An edge of the planner's graph: the risk of serving either prompt the other's answer.
struct Link {
  PromptId other;
  float risk;
};
inline constexpr size_t kLinksPerPrompt = 8;

enum class Indexing : uint8_t {
  kNever,    // It matches exactly only.
  kWaiting,  // Queued for its scope's index.
  kFailed,   // Tried again if it proves popular.
  kDone,
};

// All that the engine knows of one prompt that went upstream. It outlasts its entry, because its
// counts steer the planner and its trace tells neighbours what the answer around here is.
struct Remembered {
  PromptId id;
  std::shared_ptr<const Prompt> prompt;  // Its vector is empty until it has been embedded.
  Indexing indexing = Indexing::kNever;

  // Its latest answer.
  EntryId answer_id = 0;                     // 0 if it came here without one.
  std::shared_ptr<const Entry> entry;        // Null once evicted or expired.
  std::shared_ptr<const AnswerTrace> trace;  // Null until made.
  Labels labels;
  absl::Time asked_at;
  int64_t hits = 0;
  float wrong_at_similarity = -1;

  // What the policy knows. Hits served from its entry count among its arrivals.
  double arrivals = 0;
  CostTally costs;
  float input_cost = 0;
  Stages stages;
  std::vector<Link> links;
  bool chosen = false;  // In the main set, or, without an entry, waiting to be filled.

  // Memory's own.
  uint64_t last_used = 0;

  bool pinned() const { return entry && entry->pinned; }
};

// Makes `entry` the prompt's latest answer. Null leaves the prompt without one.
inline void SetAnswer(Remembered& prompt, std::shared_ptr<const Entry> entry, Labels labels,
                      absl::Time asked_at) {
  prompt.answer_id = entry ? entry->id : 0;
  prompt.entry = std::move(entry);
  prompt.trace = nullptr;
  prompt.labels = std::move(labels);
  prompt.asked_at = asked_at;
  prompt.hits = 0;
  prompt.wrong_at_similarity = -1;
}

}  // namespace reprise
