// The neighbours' vote: whether the answers remembered around a prompt agree with a candidate's.
// It is strong where one answer has many wordings, and silent where the candidate stands alone.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/risk/judge/local_judge.h"
#include "core/risk/risk_model.h"
#include "core/verifier/words.h"

namespace reprise {

// Each neighbour's agreement with one answer, from 0 to 1; nullopt where that cannot be told.
using Votes = std::vector<std::optional<float>>;

// What the votes on one candidate come to. features.h explains the fields that it shares.
struct Tally {
  float supporters = 0;  // Their number, by how sure each is.
  float alone = 1;       // Falls towards 0 as the near neighbours' votes add up.
  float distance = 0;
  float crowd = 0;
  float margin = 0;
  float near_dissent = 0;
  float fitted_support = 0;
  float fitted_dissent = 0;
};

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

  const StemSet& WordsOf(size_t neighbour) const { return words_[neighbour]; }
  bool Asked(size_t neighbour, Stem word) const { return words_[neighbour].Has(word); }

  Tally Count(const Votes& votes, size_t candidate) const;

 private:
  const JudgeScale& scale_;
  const std::span<const Neighbour> neighbours_;
  const std::vector<double> blend_;
  std::vector<std::optional<JudgedAnswer>> answers_;
  std::vector<StemSet> words_;
};

}  // namespace reprise
