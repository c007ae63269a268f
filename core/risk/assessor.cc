#include "core/risk/assessor.h"

#include <algorithm>
#include <iterator>
#include <limits>

#include "core/risk/guards/guards.h"

namespace reprise {
namespace {

// These bound the time that one lookup takes.
constexpr int kMostPromptsRead = 8;
constexpr int kMostCandidates = 3;
constexpr int kMostPromptsPlanned = 12;

// Neighbours without a trace are the latest misses, and so the likeliest to dissent. They raise the
// risk, and the curve does not learn from a poll that lacked them.
constexpr float kUnreadCaution = 5;
constexpr float kMostUnreadInALesson = 0.05F;

constexpr float kNearSimilarity = 0.65F;
// Until the judge has been tried, nothing but the prior speaks for a change of terms.
constexpr float kUntriedSimilarity = 0.93F;

// Goes through one prompt's neighbours, nearest first, and applies the guards to each.
class Screening {
 public:
  struct Result {
    std::optional<Guard> guard;
    Features features{};  // If no guard refused it.
  };

  Screening(const LocalJudge& judge, const Prompt& prompt, std::span<const Neighbour> neighbours,
            bool guards)
      : asked_(prompt.text),
        poll_(judge, asked_, neighbours),
        neighbours_(neighbours),
        guards_(guards),
        untried_(!judge.standard().usable()),
        suspect_(neighbours.size()) {}

  Result Screen(size_t index) {
    const Wording held(neighbours_[index].prompt->text);
    const Contrast contrast(asked_, held);
    const Poll::Votes votes = poll_.VotesFor(index);
    if (guards_) {
      if (const std::optional<Guard> guard = GuardAgainst(index, contrast, votes)) return {guard};
    }
    return {.features = poll_.FeaturesOf(index, votes, contrast)};
  }

  const Poll& poll() const { return poll_; }

 private:
  std::optional<Guard> GuardAgainst(size_t index, const Contrast& contrast,
                                    const Poll::Votes& votes) {
    if (const std::optional<Guard> guard = FirmGuard(contrast)) {
      // The answer to "turn it on" is no better for "turn it off" when it is held for "enable it".
      const bool lookalike =
          contrast.differences() <= 2 && contrast.close() &&
          (guard == Guard::kOpposite || guard == Guard::kRoles || guard == Guard::kNegation);
      for (size_t i = 0; lookalike && i < votes.size(); ++i) {
        if (votes[i].value_or(0) >= 0.5F) suspect_[i] = guard;
      }
      return guard;
    }
    if (AreTwins(contrast, neighbours_[index].similarity)) return std::nullopt;
    if (suspect_[index]) return suspect_[index];
    const std::optional<Guard> guard =
        UnclearedGuard(contrast, Echoed(index), poll_.Witnesses(index, votes));
    if (!guard && untried_ && neighbours_[index].similarity < kUntriedSimilarity) {
      return Guard::kUnproven;
    }
    return guard;
  }

  std::vector<WordId> Echoed(size_t index) const {
    const Neighbour& neighbour = neighbours_[index];
    if (const Marks* marks = poll_.marks(index); marks != nullptr && neighbour.trace)
      return marks->echoed;
    if (!neighbour.entry) return {};
    return MarkAnswer(neighbour.prompt->text, neighbour.entry->answer.text).echoed;
  }

  const Wording asked_;
  const Poll poll_;
  const std::span<const Neighbour> neighbours_;
  const bool guards_;
  const bool untried_;
  std::vector<std::optional<Guard>> suspect_;  // Its answer agrees with one that was refused.
};

}  // namespace

std::optional<Grounds> Grounds::Of(const Assessment& assessment) {
  const std::vector<float>& packed = assessment.features;
  if (packed.size() != feature::kCount + 3) return std::nullopt;
  Grounds grounds{.sharp = packed[feature::kCount] != 0,
                  .risk = packed[feature::kCount + 1],
                  .unread = packed[feature::kCount + 2]};
  std::copy_n(packed.begin(), feature::kCount, grounds.features.begin());
  return grounds;
}

std::vector<float> Grounds::Pack() const {
  std::vector<float> packed(features.begin(), features.end());
  packed.insert(packed.end(), {sharp ? 1.0F : 0.0F, risk, unread});
  return packed;
}

Assessor::Assessor(const RiskPrior& prior)
    : sharp_(prior.sharp, /*sharp=*/true), blurred_(prior.blurred, /*sharp=*/false) {}

Grounds Assessor::Weigh(const Features& features, const Poll& poll) const {
  Grounds grounds{.features = features, .sharp = judge_.standard().sharp()};
  if (!grounds.twin()) grounds.unread = poll.UnreadShare();
  grounds.risk = static_cast<float>((grounds.sharp ? sharp_ : blurred_).Risk(features));
  grounds.risk = std::min(1.0F, grounds.risk * (1 + (kUnreadCaution * grounds.unread)));
  return grounds;
}

// Answers are traced in order, so the neighbours with a trace are the cache as it was a while ago,
// and a hit that was safe then is as safe now. Without that, learning that fell behind would turn
// hits into misses, and so fall further behind.
Assessment Assessor::Assess(const Prompt& prompt, std::span<const Neighbour> neighbours,
                            const CandidateRules& rules) const {
  Assessment best = Choose(prompt, neighbours, rules);
  const auto is_traced = [](const Neighbour& neighbour) { return neighbour.trace != nullptr; };
  const Standard& standard = judge_.standard();
  if (rules.nearest_only || !standard.usable() || standard.kind == Standard::Kind::kIdentical ||
      std::ranges::all_of(neighbours, is_traced)) {
    return best;
  }
  std::vector<Neighbour> traced;
  std::ranges::copy_if(neighbours, std::back_inserter(traced), is_traced);
  Assessment earlier = Choose(prompt, traced, rules);
  if (earlier.risk >= best.risk) return best;
  const auto chosen =
      std::ranges::find(neighbours, traced[earlier.candidate].prompt, &Neighbour::prompt);
  earlier.candidate = static_cast<int>(chosen - neighbours.begin());
  return earlier;
}

Assessment Assessor::Choose(const Prompt& prompt, std::span<const Neighbour> neighbours,
                            const CandidateRules& rules) const {
  if (neighbours.empty() || neighbours.front().similarity < rules.min_similarity) return {};
  Screening screening(judge_, prompt, neighbours, rules.guards);
  Assessment best;
  int prompts_left = kMostPromptsRead;
  int candidates_left = rules.nearest_only ? 1 : kMostCandidates;
  for (size_t i = 0; i < neighbours.size() && prompts_left > 0 && candidates_left > 0; ++i) {
    const Neighbour& neighbour = neighbours[i];
    if (neighbour.similarity < rules.min_similarity) break;
    // The nearest is read even without an answer to give, for the doubt it may cast on the others.
    if (!neighbour.entry && i > 0) continue;
    --prompts_left;
    const Screening::Result result = screening.Screen(i);
    if (!neighbour.entry) continue;

    Assessment assessment{.candidate = static_cast<int>(i), .similarity = neighbour.similarity};
    if (result.guard) {
      assessment.guard = kGuardNames[static_cast<size_t>(*result.guard)];
    } else {
      --candidates_left;
      const Grounds grounds = Weigh(result.features, screening.poll());
      assessment.risk = grounds.risk;
      assessment.features = grounds.Pack();
    }
    if (best.candidate < 0 || assessment.risk < best.risk) best = std::move(assessment);
  }
  return best;
}

std::vector<float> Assessor::Risks(const Prompt& prompt, const AnswerTrace* trace,
                                   std::span<const Neighbour> neighbours,
                                   const CandidateRules& rules) const {
  std::vector<float> risks(neighbours.size(), std::numeric_limits<float>::infinity());
  if (neighbours.empty()) return risks;
  Screening screening(judge_, prompt, neighbours, rules.guards);
  Poll::Votes own(neighbours.size());
  if (trace != nullptr && judge_.standard().sharp()) own = screening.poll().VotesFor(*trace);
  int prompts_left = kMostPromptsPlanned;
  for (size_t i = 0; i < risks.size() && neighbours[i].similarity >= rules.min_similarity; ++i) {
    if (own[i] == 0.0F) continue;
    if (prompts_left-- == 0) break;
    const Screening::Result result = screening.Screen(i);
    if (!result.guard) risks[i] = Weigh(result.features, screening.poll()).risk;
  }
  return risks;
}

void Assessor::Calibrate(const Lesson& lesson, const RiskPrior& prior) {
  using Pair = Calibration::Pair;
  const bool was_identical = judge_.standard().kind == Standard::Kind::kIdentical;
  judge_.StudyAnswer(lesson.prompt.vector, lesson.trace);

  const std::optional<Grounds> grounds = Grounds::Of(lesson.assessment);
  const bool twin = grounds && grounds->twin();
  if (!lesson.neighbours.empty()) {
    const Neighbour& other = lesson.neighbours[twin ? lesson.assessment.candidate : 0];
    const bool repeat = other.prompt->address.key == lesson.prompt.address.key;
    if (other.trace && other.similarity >= kNearSimilarity) {
      const Pair unless_repeat = twin ? Pair::kTwin : Pair::kNear;
      judge_.StudyPair(repeat ? Pair::kRepeat : unless_repeat, lesson.trace, *other.trace);
    }
  }
  // The upstream varies its wording after all, so what was learned took right answers for wrong.
  if (was_identical && judge_.standard().kind != Standard::Kind::kIdentical) {
    sharp_ = RiskCurve(prior.sharp, /*sharp=*/true);
  }
}

Opinion Assessor::Learn(const Grounds& grounds, const Opinion& opinion) {
  RiskCurve& curve = grounds.sharp ? sharp_ : blurred_;
  const Opinion adjusted = curve.Adjusted(grounds.features, opinion);
  if (grounds.unread <= kMostUnreadInALesson) curve.Learn(grounds.features, opinion);
  return adjusted;
}

}  // namespace reprise
