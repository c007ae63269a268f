#include "core/risk/votes.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/risk/linear_system.h"

namespace reprise {
namespace {

// A neighbour counts e times less for each step in similarity of one of these sizes.
constexpr float kNearWidth = 0.03F;
constexpr float kWidth = 0.1F;
constexpr float kFarWidth = 0.15F;
// With this many votes for it, a candidate is half way from being alone.
constexpr float kGoodCompany = 2;
constexpr float kLeastSimilarityOfCrowd = 0.5F;
constexpr float kLeastCrowd = 0.3F;
constexpr float kSmallWeight = 0.03F;  // Keeps logarithms and ratios finite.

// Kernel ridge regression's weights for the prompt. Unlike a vote, it counts near copies once, and
// favours the neighbours that have what sets the prompt apart from the others.
std::vector<double> Blend(std::span<const Neighbour> neighbours) {
  constexpr double kRidge = 0.15;
  const auto kernel = [](float similarity) { return std::exp(2 * (similarity - 1)); };
  const size_t size = neighbours.size();
  std::vector<double> among(size * size);
  std::vector<double> to_prompt(size);
  for (size_t i = 0; i < size; ++i) {
    to_prompt[i] = kernel(neighbours[i].similarity);
    among[(i * size) + i] = 1 + kRidge;
    for (size_t j = i + 1; j < size; ++j) {
      among[(i * size) + j] =
          kernel(Cosine(neighbours[i].prompt->vector, neighbours[j].prompt->vector));
    }
  }
  return SolvePositiveDefinite(std::move(among), std::move(to_prompt));
}

// A lukewarm vote counts for neither side, so a judge that cannot tell moves no risk.
float Conviction(const std::optional<float>& vote) {
  return std::max(0.0F, (2 * vote.value_or(0)) - 1);
}

// The weight of the neighbours on each side.
struct Sides {
  void Add(float vote, float weight) {
    support += weight * Conviction(vote);
    dissent += weight * Conviction(1 - vote);
  }

  float support = 0;
  float dissent = 0;
};

}  // namespace

Voters::Voters(const JudgeScale& scale, std::span<const Neighbour> neighbours)
    : scale_(scale), neighbours_(neighbours), blend_(Blend(neighbours)) {
  for (const Neighbour& neighbour : neighbours) {
    std::optional<JudgedAnswer>& answer = answers_.emplace_back();
    if (neighbour.trace) {
      answer = JudgedAnswer::Of(*neighbour.prompt, *neighbour.trace);
    } else if (neighbour.entry && scale.answers == AnswerKind::kCanned) {
      answer = {.marks = MarkAnswer(neighbour.prompt->text, neighbour.entry->answer.text)};
    }
    words_.emplace_back(neighbour.prompt->text);
  }
}

Votes Voters::On(const JudgedAnswer& answer) const {
  Votes votes(neighbours_.size());
  for (size_t i = 0; i < votes.size(); ++i) {
    if (const std::optional<JudgedAnswer>& other = answers_[i])
      votes[i] = scale_.Vote(answer, *other);
  }
  return votes;
}

Votes Voters::On(size_t candidate) const {
  const std::optional<JudgedAnswer>& answer = answers_[candidate];
  Votes votes = answer ? On(*answer) : Votes(neighbours_.size());
  votes[candidate] = 1;
  return votes;
}

float Voters::SupportWith(const Votes& votes, size_t candidate, Stem word) const {
  float support = 0;
  for (size_t i = 0; i < votes.size(); ++i) {
    if (i != candidate && Asked(i, word)) support += Conviction(votes[i]);
  }
  return support;
}

float Voters::SupportWithout(const Votes& votes, Stem word) const {
  float support = 0;
  for (size_t i = 0; i < votes.size(); ++i) {
    if (!Asked(i, word)) support += Conviction(votes[i]);
  }
  return support;
}

Tally Voters::Count(const Votes& votes, size_t candidate) const {
  Tally tally;
  Sides nearest;
  Sides fitted;
  float company = 0;
  float crowd = kLeastCrowd;
  float best_support = 0;
  float best_dissent = -1;
  for (size_t i = 0; i < votes.size(); ++i) {
    const float similarity = neighbours_[i].similarity;
    if (i != candidate) {
      const float closer = similarity - neighbours_[candidate].similarity;
      if (similarity > kLeastSimilarityOfCrowd) crowd += std::exp(closer / kWidth);
      company += votes[i].value_or(0) * std::exp(std::min(0.0F, closer) / kFarWidth);
      tally.supporters += Conviction(votes[i]);
    }
    if (!votes[i]) continue;
    nearest.Add(*votes[i], std::exp((similarity - neighbours_.front().similarity) / kNearWidth));
    fitted.Add(*votes[i], static_cast<float>(blend_[i]));
    float& best = votes[i] >= 0.5F ? best_support : best_dissent;
    best = std::max(best, similarity);
  }
  tally.alone = 1 / (1 + std::pow(company / kGoodCompany, 2.0F));
  tally.distance = 2 * std::log((1.02F - best_support) / 0.15F);
  tally.crowd = std::log(crowd);
  tally.margin = std::min((best_support - best_dissent) / kWidth, 3.0F) - 1;
  tally.near_dissent =
      (std::log((nearest.dissent + kSmallWeight) / (nearest.support + kSmallWeight)) / 2) + 1;
  tally.fitted_support = 4 * (fitted.support - 0.8F);
  tally.fitted_dissent = 4 * (fitted.dissent - 0.2F);
  return tally;
}

}  // namespace reprise
