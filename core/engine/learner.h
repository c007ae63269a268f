// What happens to an answer behind the response. Its prompt is embedded and indexed on one thread.
// On another, which yields to requests and is the first thing shed under load, the answer is
// traced, the risk model learns from it, and the prompt gets its links in the planner's graph.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <optional>

#include "core/base/work_queue.h"
#include "core/engine/backlog.h"
#include "core/engine/engine_state.h"
#include "core/engine/ticket.h"

namespace reprise {

// Thread-safe.
class Learner {
 public:
  // A new answer to learn from.
  struct Sample {
    std::shared_ptr<const Prompt> prompt;
    std::shared_ptr<const Entry> entry;
    std::optional<Evidence> evidence;  // Without any, the learner looks for the neighbours itself.
    bool announce = false;             // Tell the listeners when learning from it is over.
  };

  explicit Learner(EngineState& state);

  // Indexes and links a prompt that has joined its scope, or has a new answer.
  void Index(Remembered& prompt) ABSL_EXCLUSIVE_LOCKS_REQUIRED(state_.mutex);
  // The same, with a lesson. `prompt` is null for an answer that was not kept.
  void Learn(Remembered* prompt, Sample sample) ABSL_EXCLUSIVE_LOCKS_REQUIRED(state_.mutex);
  // Takes forgotten prompts out of their indexes.
  void Tidy();

  void Drain();

 private:
  // A sample, charged to `waiting_bytes_` for as long as it lives.
  struct WaitingSample;

  // On the indexing thread.
  void IndexAlone(PromptId id);
  void IndexWithLesson(std::optional<PromptId> id, std::unique_ptr<WaitingSample> sample);
  void RemoveDeparted();
  bool AddToIndex(PromptId id);

  // On the studying thread.
  void Study(PromptId id, Sample* sample);
  void Teach(const Prompt& prompt, const Entry& entry, const AnswerTrace& trace,
             Evidence& evidence);
  void CatchUp(Evidence& evidence);
  std::shared_ptr<const AnswerTrace> EnsureTrace(const Prompt& prompt, const Entry& entry);
  void LinkUp(PromptId id, const Prompt& prompt, const AnswerTrace* trace,
              const Neighbourhood& near);

  void Announce(const Sample& sample) ABSL_LOCKS_EXCLUDED(state_.mutex);

  EngineState& state_;
  std::atomic<int64_t> waiting_bytes_ = 0;
  // Prompts with no lesson, which must not hold up those with one.
  Backlog unindexed_;
  Backlog unstudied_;
  WorkQueue studying_;
  WorkQueue indexing_;  // Feeds `studying_`, so it stops first.
};

}  // namespace reprise
