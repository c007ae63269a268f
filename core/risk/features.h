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
  kConstant,
  kDistance,         // To the candidate.
  kLogDistance,      // To the nearest of it and its supporters.
  kSupport,          // Their number, with the near ones counting most.
  kDissent,          // Likewise.
  kNearDissent,      // The odds against the candidate among the very nearest.
  kMargin,           // How much farther off the nearest dissenter is.
  kAlone,            // It has no supporter.
  kNewWords,         // Terms of the prompt that neither it nor a supporter has.
  kDissentersWords,  // Those of them that a dissenter has.
  kWordVote,         // How far the prompt's most telling term points to the dissenters.
  kMissingWords,     // How usual among the supporters is the most usual term that the prompt lacks.
  kOverlap,          // The share of terms that the two prompts have in common.
  kTwin,             // They have the same terms.
  kLength,
  kCount,
};
inline constexpr std::array<const char*, kCount> kNames = {
    "constant",     "distance",      "log distance", "support",   "dissent",
    "near dissent", "margin",        "alone",        "new words", "dissenters' words",
    "word vote",    "missing words", "overlap",      "twin",      "length"};
}  // namespace feature

using Features = std::array<float, feature::kCount>;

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

  // Null if the neighbour has no trace yet.
  const Marks* marks(size_t neighbour) const;

 private:
  Votes VotesFor(const std::optional<LocalJudge::Reading>& reading) const;
  void AddVotes(size_t candidate, const Votes& votes, Features& features) const;
  void AddWords(const Votes& votes, const Contrast& contrast, Features& features) const;
  float Weight(size_t neighbour, float width) const;

  const LocalJudge& judge_;
  const std::vector<WordId> asked_words_;
  const std::span<const Neighbour> neighbours_;
  std::vector<std::optional<LocalJudge::Reading>> readings_;
  std::vector<float> weights_;
};

}  // namespace reprise
