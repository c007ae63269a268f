// The default Engine: CLCB-SC-LS on open traffic. Its methods are grouped by job, in lookup.cc
// (answering requests), checking.cc (second opinions), storing.cc (taking answers in) and
// administration.cc (operators and feedback).
#pragma once

#include <atomic>
#include <memory>
#include <optional>
#include <vector>

#include "core/engine/engine.h"
#include "core/engine/engine_state.h"
#include "core/engine/learner.h"
#include "core/engine/replanner.h"
#include "core/engine/ticket.h"

namespace reprise {

class CacheEngine : public Engine {
 public:
  CacheEngine(const EngineOptions& options, const Parts& parts);

  std::optional<Lookup> TryExact(const Query& query) override;
  std::optional<Lookup> TryLookup(const Query& query) override;
  Lookup LookupSimilar(const Query& query) override;
  Lookup SkipLookup(const Query& query) override;
  Lookup Checked(const Query& query, const Lookup& lookup, std::optional<bool> agrees) override;
  std::shared_ptr<const Entry> FindStale(const Query& query) const override;
  Explanation Explain(const Query& query) override;

  bool Store(const Query& query, const Lookup& lookup, Answer answer, int requests) override;
  bool Restore(Record record, Origin origin) override;
  bool IsPurged(const Record& record) const override;

  bool HasSeenOldKeys() const override { return seen_old_keys_; }

  absl::Status Report(const Feedback& feedback) override;
  HitsToReview ToReview(size_t limit) const override;
  absl::Status Review(uint64_t id, bool wrong) override;
  std::optional<Record> Snapshot(const Digest& key) const override;
  absl::StatusOr<Page> List(const Selector& selector, bool entries_only, uint64_t cursor,
                            size_t limit) const override;
  absl::StatusOr<int64_t> Remove(const Purge& purge, Origin origin) override;
  void Clear() override;

  EngineStats Stats() const override;
  RiskStats Risks(const std::optional<Digest>& tenant) const override;
  std::vector<SemanticHit> RecentHits() const override;
  void AddListener(ChangeListener& listener) override;
  void RemoveListener(ChangeListener& listener) override;
  void Expire() override;
  void Drain() override;

 protected:
  // For an engine that keeps this one's expiry and purging, under a policy of its own.
  EngineState& state() const { return state_; }

 private:
  // A prompt's neighbours, assessed.
  struct AssessedPrompt {
    std::shared_ptr<const Prompt> prompt;  // Null when an earlier assessment is reused.
    Evidence evidence;
    double cost_bound = 0;
    std::optional<bool> check_agrees;  // Set if the candidate has been checked for this prompt.

    // There must be one.
    const Neighbour& candidate() const {
      return evidence.near.neighbours[evidence.assessment.candidate];
    }
  };

  // lookup.cc
  std::optional<Lookup> TryRewording(const Query& query);
  absl::StatusOr<AssessedPrompt> AssessPrompt(const Query& query);
  Lookup ActOnAssessment(const Query& query, AssessedPrompt assessed);
  Lookup CarryOut(const Query& query, AssessedPrompt assessed, Verdict verdict);
  std::optional<Lookup> ServeCandidate(const Query& query, const AssessedPrompt& assessed);
  Lookup Serve(Remembered& source, Lookup hit) ABSL_EXCLUSIVE_LOCKS_REQUIRED(state_.mutex);
  Lookup Forward(Ticket ticket) ABSL_LOCKS_EXCLUDED(state_.mutex);

  // checking.cc
  void RecallCheck(const Query& query, AssessedPrompt& assessed)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(state_.mutex);
  bool WorthChecking(const Query& query, const AssessedPrompt& assessed) const;
  static Lookup Doubt(AssessedPrompt assessed);

  // storing.cc
  void Merge(Remembered& own, const Record& record, bool replaces)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(state_.mutex);
  void FollowUp(Remembered& prompt, bool exact_only, std::optional<Learner::Sample> sample)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(state_.mutex);

  // administration.cc
  absl::StatusOr<Assessment> AssessServed(const Prompt& source, const std::string& text,
                                          EntryId entry_id);

  mutable EngineState state_;
  std::atomic<bool> seen_old_keys_ = false;
  Learner learner_;
  Replanner replanner_;
};

}  // namespace reprise
