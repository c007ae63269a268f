// The neighbours' vote: whether the answers remembered around a prompt agree with a candidate's.
// It is strong where one answer has many wordings, and silent where the candidate stands alone.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/risk/features.h"
#include "core/risk/judge/local_judge.h"
#include "core/risk/risk_model.h"
#include "core/verifier/words.h"

namespace reprise {

// Each neighbour's agreement with one answer, from 0 to 1; nullopt where that cannot be told.
using Votes = std::vector<std::optional<float>>;

// The neighbours of one prompt. The arguments must outlive it.
class Voters {
 public:
  Voters(const JudgeScale& scale, std::span<const Neighbour> neighbours);

  Votes On(size_t candidate) const;
  Votes On(const JudgedAnswer& answer) const;

  // The weight of the supporters, not counting the candidate, whose prompts have the word or lack
  // it.
  float SupportWith(const Votes& votes, size_t candidate, Stem word) const;
  float SupportWithout(const Votes& votes, Stem word) const;
  // Of all supporters but the candidate.
  float Support(const Votes& votes, size_t candidate) const;

  bool Asked(size_t neighbour, Stem word) const { return words_[neighbour].Has(word); }

  // Sets the features from kDistance on.
  void Count(const Votes& votes, Features& features) const;

 private:
  const JudgeScale& scale_;
  const std::span<const Neighbour> neighbours_;
  const std::vector<double> blend_;
  std::vector<std::optional<JudgedAnswer>> answers_;
  std::vector<StemSet> words_;
  std::vector<float> weights_;
};

}  // namespace reprise
