// Assessing one prompt's neighbours as candidates: guards, then the verifier, then the vote.
#pragma once

#include <span>
#include <vector>

#include "core/risk/guards/guards.h"
#include "core/risk/judge/local_judge.h"
#include "core/risk/risk_model.h"
#include "core/risk/votes.h"
#include "core/verifier/verifier.h"

namespace reprise {

// What has been learned about one kind of traffic, copied so that assessing holds no lock.
struct Beliefs {
  JudgeScale scale;
  Features weights{};
  float lookalikes = 0;  // As feature::kLookalikes, before it fades.
};

// What no traffic changes about how candidates are chosen.
struct CandidateRules {
  float min_similarity = 0;
  bool guards = true;
  bool nearest_only = false;  // Otherwise the least risky of the nearest few is taken.
};

// The arguments must outlive it. Its methods may block, to embed a neighbour again.
class Candidates {
 public:
  // There must be a neighbour.
  Candidates(const Verifier& verifier, const Beliefs& beliefs, const CandidateRules& rules,
             const Prompt& prompt, std::span<const Neighbour> neighbours, Urgency urgency);

  // As RiskModel::Assess.
  Assessment Best() const;
  // As RiskModel::Mismatches.
  std::vector<float> Risks(const AnswerTrace* trace) const;

 private:
  Assessment Assess(size_t index) const;
  // `doubt` is the verifier's about the pair, and `open` what the votes have left of it.
  Features Describe(const Neighbour& held, float doubt, const Doubts& open, Tally tally) const;
  bool HasTooMuchDoubt(const Doubts& open, size_t index, float supporters) const;
  // What is left of a word's doubt, once the supporters have been heard.
  float OpenDoubtOfAsked(const WordDoubt& word, size_t index, const Votes& votes) const;
  float OpenDoubtOfHeld(const WordDoubt& word, const Votes& votes) const;
  bool RepeatsOwnCallersDetail(const Neighbour& held, std::span<const TextWord> words,
                               const Doubts& doubts, const Votes& votes) const;

  const Verifier& verifier_;
  const Beliefs& beliefs_;
  const CandidateRules& rules_;
  const Prompt& prompt_;
  const std::span<const Neighbour> neighbours_;
  const Urgency urgency_;
  const Wording wording_;
  const StemSet stems_;
  const Voters voters_;
  const Verifier::Text asked_;
};

}  // namespace reprise
