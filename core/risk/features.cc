#include "core/risk/features.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/risk/linear_system.h"

namespace reprise {
namespace {

// A neighbour counts e times less for each step of this size from the nearest one.
constexpr float kWidth = 0.1F;
constexpr float kNearWidth = 0.03F;
constexpr float kWidestMargin = 0.3F;
// Caution: a neighbour whose answer cannot be compared is this much of a dissenter.
constexpr float kUnknownDissent = 0.5F;
constexpr float kLeastTwinSimilarity = 0.6F;
constexpr float kLongTwinTerms = 6;
constexpr float kSmallWeight = 0.03F;  // Keeps logarithms and ratios finite.

bool Supports(const std::optional<float>& vote) { return vote.value_or(0) >= 0.5F; }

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

std::optional<LocalJudge::Reading> ReadingOf(const LocalJudge& judge, const Neighbour& neighbour) {
  if (neighbour.trace) return judge.Read(*neighbour.trace);
  if (neighbour.entry) return judge.Glance(neighbour.prompt->text, neighbour.entry->answer.text);
  return std::nullopt;
}

// The weight of the neighbours on each side.
struct Sides {
  void Add(const std::optional<float>& vote, float weight) {
    support += weight * vote.value_or(0);
    dissent += weight * (vote ? 1 - *vote : kUnknownDissent);
  }
  float LogOddsAgainst() const {
    return std::log((dissent + kSmallWeight) / (support + kSmallWeight));
  }

  float support = 0;
  float dissent = 0;
};

}  // namespace

bool AreTwins(const Contrast& contrast, float similarity) {
  return contrast.differences() == 0 && contrast.roles == Roles::kSame &&
         similarity >= kLeastTwinSimilarity;
}

Poll::Poll(const LocalJudge& judge, const Wording& asked, std::span<const Neighbour> neighbours)
    : judge_(judge),
      asked_words_(PromptWords(asked)),
      neighbours_(neighbours),
      blend_(Blend(neighbours)) {
  readings_.reserve(neighbours.size());
  for (size_t i = 0; i < neighbours.size(); ++i) {
    readings_.push_back(ReadingOf(judge, neighbours[i]));
    weights_.push_back(Weight(i, kWidth));
  }
}

const Marks* Poll::marks(size_t neighbour) const {
  const std::optional<LocalJudge::Reading>& reading = readings_[neighbour];
  return reading ? &reading->marks : nullptr;
}

float Poll::UnreadShare() const {
  if (!judge_.standard().usable()) return 0;
  float unread = 0;
  float total = 0;
  for (size_t i = 0; i < weights_.size(); ++i) {
    total += weights_[i];
    if (!readings_[i]) unread += weights_[i];
  }
  return unread / total;
}

float Poll::Weight(size_t neighbour, float width) const {
  return std::exp((neighbours_[neighbour].similarity - neighbours_.front().similarity) / width);
}

Poll::Votes Poll::VotesFor(const std::optional<LocalJudge::Reading>& reading) const {
  Votes votes(neighbours_.size());
  if (!reading || !judge_.standard().usable()) return votes;
  for (size_t i = 0; i < votes.size(); ++i) {
    if (const auto& other = readings_[i]) votes[i] = judge_.Agreement(*reading, *other);
  }
  return votes;
}

Poll::Votes Poll::VotesFor(size_t candidate) const {
  Votes votes = VotesFor(readings_[candidate]);
  votes[candidate] = 1;
  return votes;
}

Poll::Votes Poll::VotesFor(const AnswerTrace& trace) const { return VotesFor(judge_.Read(trace)); }

std::vector<Witness> Poll::Witnesses(size_t candidate, const Votes& votes) const {
  std::vector<Witness> witnesses;
  for (size_t i = 0; i < votes.size(); ++i) {
    if (i != candidate && Supports(votes[i])) {
      witnesses.push_back({marks(i)->prompt_words, marks(i)->words});
    }
  }
  return witnesses;
}

Features Poll::FeaturesOf(size_t candidate, const Votes& votes, const Contrast& contrast) const {
  const float similarity = neighbours_[candidate].similarity;
  const auto shared = static_cast<float>(contrast.shared);
  const auto terms = shared + static_cast<float>(contrast.differences());

  Features features{};
  features[feature::kDistance] = (0.85F - similarity) / kWidth;
  if (AreTwins(contrast, similarity)) {
    features[feature::kTwin] = 1;
    features[feature::kLongTwin] = shared >= kLongTwinTerms ? 1 : 0;
    // Near prompts with other numbers or names have other answers, which is nothing against a twin.
    const auto is_specific = [](const Term& term) {
      return term.word->literal() || term.word->name;
    };
    if (std::ranges::none_of(contrast.asked.terms(), is_specific)) AddTwinVotes(votes, features);
    return features;
  }
  features[feature::kNotTwin] = 1;
  features[feature::kOverlap] = 3 * (shared / std::max(terms, 1.0F) - 0.5F);
  features[feature::kSubstituted] = contrast.added.empty() || contrast.dropped.empty() ? -1 : 0;
  features[feature::kLength] =
      std::min(1.0F, 2 * std::log((1 + static_cast<float>(asked_words_.size())) / 5));
  AddVotes(candidate, votes, features);
  AddWords(votes, contrast, features);
  return features;
}

void Poll::AddTwinVotes(const Votes& votes, Features& features) const {
  Sides nearest;
  Sides fitted;
  for (size_t i = 0; i < votes.size(); ++i) {
    if (!votes[i]) continue;
    nearest.Add(votes[i], Weight(i, kNearWidth));
    fitted.Add(votes[i], static_cast<float>(blend_[i]));
  }
  features[feature::kTwinFittedDissent] = 4 * std::max(0.0F, fitted.dissent);
  features[feature::kTwinNearDissent] = 2 * std::log1p(nearest.dissent);
}

void Poll::AddVotes(size_t candidate, const Votes& votes, Features& features) const {
  Sides all;
  Sides nearest;
  Sides fitted;
  float best_support = 0;
  float best_dissent = -1;
  bool alone = true;
  for (size_t i = 0; i < votes.size(); ++i) {
    all.Add(votes[i], weights_[i]);
    nearest.Add(votes[i], Weight(i, kNearWidth));
    fitted.Add(votes[i], static_cast<float>(blend_[i]));
    float& best = Supports(votes[i]) ? best_support : best_dissent;
    best = std::max(best, neighbours_[i].similarity);
    alone &= i == candidate || !Supports(votes[i]);
  }
  features[feature::kLogDistance] = 2 * std::log((1.02F - best_support) / 0.15F);
  features[feature::kSupport] = std::log((all.support + kSmallWeight) / 3);
  features[feature::kDissent] = std::log(all.dissent + (3 * kSmallWeight));
  features[feature::kNearDissent] = (nearest.LogOddsAgainst() / 2) + 1;
  features[feature::kMargin] = (std::min(best_support - best_dissent, kWidestMargin) / kWidth) - 1;
  features[feature::kFittedSupport] = 4 * (fitted.support - 0.8F);
  features[feature::kFittedDissent] = 4 * (fitted.dissent - 0.2F);
  features[feature::kAlone] = alone ? 1 : 0;
}

void Poll::AddWords(const Votes& votes, const Contrast& contrast, Features& features) const {
  const auto sides_with = [&](WordId word) {
    Sides sides;
    for (size_t i = 0; i < votes.size(); ++i) {
      if (votes[i] && marks(i) && std::ranges::binary_search(marks(i)->prompt_words, word)) {
        sides.Add(votes[i], weights_[i]);
      }
    }
    return sides;
  };
  float new_words = 0;
  float dissenters_words = 0;
  for (const Term& term : contrast.added) {
    const Sides sides = sides_with(term.id);
    const float unsupported = kSmallWeight / (sides.support + kSmallWeight);
    new_words += unsupported;
    dissenters_words += unsupported * sides.dissent / (sides.dissent + kSmallWeight);
  }
  float word_vote = -3;
  for (const WordId word : asked_words_) {
    const Sides sides = sides_with(word);
    if (sides.support + sides.dissent > 0) word_vote = std::max(word_vote, sides.LogOddsAgainst());
  }
  Sides all;
  for (size_t i = 0; i < votes.size(); ++i) all.Add(votes[i], weights_[i]);
  float missing = 0;
  for (const Term& term : contrast.dropped) {
    missing = std::max(missing, sides_with(term.id).support / (all.support + kSmallWeight));
  }
  features[feature::kNewWords] = 2 * std::log1p(new_words) - 1;
  features[feature::kDissentersWords] = 2 * std::log1p(dissenters_words);
  features[feature::kWordVote] = word_vote / 2;
  features[feature::kMissingWords] = (3 * missing) - 1;
}

}  // namespace reprise
