// What the risk of a candidate is worked out from.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "core/risk/guards/guards.h"
#include "core/risk/judge/local_judge.h"
#include "core/risk/risk_model.h"

namespace reprise {

// Supporters are the neighbours whose answers agree with the candidate's, and dissenters the rest.
// Each feature is about 0 for a middling candidate, and varies by about 1.
namespace feature {
enum : uint8_t {
  kDistance,  // To the candidate.
  // Twins have the same terms in the same parts, and only these features.
  kTwin,
  kLongTwin,
  kTwinFittedDissent,  // These two are as below, but 0 without dissenters.
  kTwinNearDissent,
  // The rest are for all other pairs.
  kNotTwin,
  kLogDistance,      // To the nearest of the candidate and its supporters.
  kSupport,          // Their number, with the near ones counting most.
  kDissent,          // Likewise.
  kNearDissent,      // The odds against the candidate among the very nearest.
  kFittedSupport,    // The supporters' part in the blend of neighbours that best fits the prompt.
  kFittedDissent,    // Likewise.
  kMargin,           // How much farther off the nearest dissenter is.
  kAlone,            // The candidate has no supporter.
  kNewWords,         // Terms of the prompt that neither it nor a supporter has.
  kDissentersWords,  // Those of them that a dissenter has.
  kWordVote,         // How far the prompt's most telling term points to the dissenters.
  kMissingWords,     // How usual it is for supporters to have a term that the prompt lacks.
  kOverlap,          // The share of terms that the two prompts have in common.
  kSubstituted,      // Each has a term that the other lacks.
  kLength,
  kCount,
};
inline constexpr std::array<const char*, kCount> kNames = {"distance",
                                                           "twin",
                                                           "long twin",
                                                           "twin's fitted dissent",
                                                           "twin's near dissent",
                                                           "not twin",
                                                           "log distance",
                                                           "support",
                                                           "dissent",
                                                           "near dissent",
                                                           "fitted support",
                                                           "fitted dissent",
                                                           "margin",
                                                           "alone",
                                                           "new words",
                                                           "dissenters' words",
                                                           "word vote",
                                                           "missing words",
                                                           "overlap",
                                                           "substituted",
                                                           "length"};
}  // namespace feature

using Features = std::array<float, feature::kCount>;

// The embedder must agree, since one stem can have two meanings: universe and university.
bool AreTwins(const Contrast& contrast, float similarity);

// The neighbours of one prompt, and how their answers bear on each other. Its arguments must
// outlive it.
class Poll {
 public:
  // Each neighbour's agreement with one candidate; nullopt where that is unknown.
  using Votes = std::vector<std::optional<float>>;

  Poll(const LocalJudge& judge, const Wording& asked, std::span<const Neighbour> neighbours);

  Votes VotesFor(size_t candidate) const;
  Votes VotesFor(const AnswerTrace& trace) const;
  std::vector<Witness> Witnesses(size_t candidate, const Votes& votes) const;
  Features FeaturesOf(size_t candidate, const Votes& votes, const Contrast& contrast) const;

  // The share of the neighbours' weight that cannot vote because learning is behind.
  float UnreadShare() const;
  // Null for such a neighbour.
  const Marks* marks(size_t neighbour) const;

 private:
  Votes VotesFor(const std::optional<LocalJudge::Reading>& reading) const;
  void AddTwinVotes(const Votes& votes, Features& features) const;
  void AddVotes(size_t candidate, const Votes& votes, Features& features) const;
  void AddWords(const Votes& votes, const Contrast& contrast, Features& features) const;
  float Weight(size_t neighbour, float width) const;

  const LocalJudge& judge_;
  const std::vector<WordId> asked_words_;
  const std::span<const Neighbour> neighbours_;
  std::vector<std::optional<LocalJudge::Reading>> readings_;
  std::vector<float> weights_;
  std::vector<double> blend_;
};

}  // namespace reprise
