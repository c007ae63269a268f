#include "core/risk/candidates.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <string>
#include <tuple>

#include "core/risk/guards/details.h"
#include "core/risk/risk_curve.h"

namespace reprise {
namespace {

// These bound the time that one lookup takes.
constexpr int kMostGuarded = 8;
constexpr int kMostVerified = 3;
constexpr float kGoodEnoughRisk = 0.01F;

// The verifier refuses a lone candidate that has a word above a limit of doubt. No learning moves
// it, so easy traffic on one topic cannot loosen matching on another. Only supporters do: the limit
// rises with the logarithm of their number, and each word loses doubt likewise, with those that
// vouch for it.
constexpr float kDoubtPerSupport = 1.5F;
constexpr float kDoubtPerVoucher = 4;
// Two prompts that differ by a greeting ask the same, however many near ones do not. So under this
// doubt, a candidate is weighed as on a new cache.
constexpr float kSureDoubt = -8;
// A word with less doubt than this counts as matched.
constexpr float kUnmatchedDoubt = -3;
// A repeated word is a detail above one of these doubts. Under them, a name is a heading's capital,
// and an aside is a courtesy.
constexpr float kDoubtOfADetail = -1;
constexpr float kDoubtOfAName = -5;
constexpr float kDoubtOfAnAside = -8;
// Each word of a short prompt counts for more, and the verifier has less to go on.
constexpr float kDoubtPerLength = 1.2F;

// The logarithm of the longer prompt's words, over those of a usual question.
float Length(const Doubts& doubts) {
  return std::log(static_cast<float>(std::max({doubts.asked.size(), doubts.held.size(), 1UL})) / 8);
}

float MostDoubtOfAWord(const Doubts& doubts) {
  return std::min(0.0F, -1.75F + (kDoubtPerLength * Length(doubts)));
}

float Lowered(float doubt, float vouchers) {
  return doubt - (kDoubtPerVoucher * std::log1p(vouchers));
}

// Doubt about a word that both prompts have is about its place, so it does not count as unmatched.
template <typename InOther>
std::vector<std::string> Unmatched(std::span<const WordDoubt> words, InOther in_other) {
  std::vector<std::string> unmatched;
  for (const WordDoubt& word : words) {
    if (word.doubt > kUnmatchedDoubt && !in_other(word.stem)) unmatched.emplace_back(word.text);
  }
  return unmatched;
}

// One that may be served comes first, and then one that a check could pass.
bool IsBetter(const Assessment& a, const Assessment& b) {
  const auto rank = [](const Assessment& one) {
    return std::tuple(!one.guard.empty(), one.guard != Name(Guard::kVerifier), one.risk);
  };
  return rank(a) < rank(b);
}

}  // namespace

Candidates::Candidates(const Verifier& verifier, const Beliefs& beliefs,
                       const CandidateRules& rules, const Prompt& prompt,
                       std::span<const Neighbour> neighbours, Urgency urgency)
    : verifier_(verifier),
      beliefs_(beliefs),
      rules_(rules),
      prompt_(prompt),
      neighbours_(neighbours),
      urgency_(urgency),
      wording_(prompt.text),
      stems_(prompt.text),
      voters_(beliefs.scale, neighbours),
      // In the background, the prompt is one that the cache has just stored.
      asked_(urgency == Urgency::kRequest ? verifier.ReadOnce(prompt.text)
                                          : verifier.ReadAndKeep(prompt.text, urgency)) {}

Assessment Candidates::Best() const {
  Assessment best;
  int to_guard = kMostGuarded;
  int to_verify = rules_.nearest_only ? 1 : kMostVerified;
  for (size_t i = 0; i < neighbours_.size() && to_guard > 0 && to_verify > 0; ++i) {
    if (neighbours_[i].similarity < rules_.min_similarity) break;
    if (!neighbours_[i].entry) continue;
    Assessment assessment = Assess(i);
    --to_guard;
    if (assessment.basis) --to_verify;
    if (best.candidate < 0 || IsBetter(assessment, best)) best = std::move(assessment);
    if (best.guard.empty() && best.risk < kGoodEnoughRisk) break;
  }
  return best;
}

std::vector<float> Candidates::Risks(const AnswerTrace* trace) const {
  std::vector<float> risks(neighbours_.size(), std::numeric_limits<float>::infinity());
  Votes own(neighbours_.size());
  if (trace != nullptr) {
    if (const auto answer = JudgedAnswer::Of(prompt_, *trace)) own = voters_.On(*answer);
  }
  int to_guard = kMostGuarded;
  for (size_t i = 0; i < risks.size() && to_guard > 0; ++i) {
    if (neighbours_[i].similarity < rules_.min_similarity) break;
    if (own[i] == 0.0F) continue;  // Its answer is known to be another.
    --to_guard;
    const Assessment assessment = Assess(i);
    if (assessment.guard.empty()) risks[i] = assessment.risk;
  }
  return risks;
}

Assessment Candidates::Assess(size_t index) const {
  const Neighbour& held = neighbours_[index];
  Assessment assessment{.candidate = static_cast<int>(index), .similarity = held.similarity};
  if (rules_.guards) {
    if (const std::optional<Guard> guard = ExactGuard(wording_, Wording(held.prompt->text))) {
      assessment.guard = Name(*guard);
      return assessment;
    }
  }
  const Verifier::Text text = verifier_.ReadAndKeep(held.prompt->text, urgency_);
  Doubts doubts = verifier_.Compare(asked_, text);
  const Votes votes = voters_.On(index);
  const float doubt = doubts.Overall();
  const bool has_detail = rules_.guards && RepeatsOwnCallersDetail(held, text.words, doubts, votes);
  for (WordDoubt& word : doubts.asked) word.doubt = OpenDoubtOfAsked(word, index, votes);
  for (WordDoubt& word : doubts.held) word.doubt = OpenDoubtOfHeld(word, votes);
  assessment.unmatched_asked =
      Unmatched(doubts.asked, [&](Stem word) { return voters_.Asked(index, word); });
  assessment.unmatched_held = Unmatched(doubts.held, [&](Stem word) { return stems_.Has(word); });

  const Tally tally = voters_.Count(votes, index);
  const Features features = Describe(held, doubt, doubts, tally);
  assessment.risk = static_cast<float>(RiskOf(features, beliefs_.weights));
  assessment.basis = {features, beliefs_.scale.answers, doubt, assessment.risk};
  if (has_detail) {
    assessment.guard = Name(Guard::kDetail);
  } else if (rules_.guards && HasTooMuchDoubt(doubts, index, tally.supporters)) {
    assessment.guard = Name(Guard::kVerifier);
  }
  return assessment;
}

// An aside such as "reply in French" may set another task, so supporters raise no limit there.
bool Candidates::HasTooMuchDoubt(const Doubts& open, size_t index, float supporters) const {
  const float limit = MostDoubtOfAWord(open);
  const float allowance = kDoubtPerSupport * std::log1p(supporters);
  if (open.Greatest() > limit + allowance) return true;
  const std::vector<bool> of_aside = WordsOfAsides(asked_.words, voters_.WordsOf(index));
  for (size_t i = 0; i < of_aside.size(); ++i) {
    if (of_aside[i] && open.asked[i].doubt > limit) return true;
  }
  return false;
}

Features Candidates::Describe(const Neighbour& held, float doubt, const Doubts& open,
                              Tally tally) const {
  float lookalikes = beliefs_.lookalikes;
  float idle_doubt = beliefs_.scale.idle_doubt;
  if (doubt < kSureDoubt) {
    tally = Voters(beliefs_.scale, {&held, 1}).Count({1.0F}, 0);
    lookalikes = idle_doubt = 0;
  }
  const auto scaled = [](float log_odds) { return (std::clamp(log_odds, -7.0F, 5.0F) + 2) / 2; };
  float misfit = 0;
  // Canned answers are used before they have been read.
  if (held.trace && beliefs_.scale.answers == AnswerKind::kFreeText) {
    const PackedVector& answer = held.trace->vector;
    misfit = 10 * (Cosine(held.prompt->vector, answer) - Cosine(prompt_.vector, answer));
  }
  Features features{};
  features[feature::kConstant] = 1;
  features[feature::kOpenDoubt] = scaled(open.Overall());
  features[feature::kDistance] = tally.distance;
  features[feature::kCrowd] = tally.crowd;
  features[feature::kFittedSupport] = tally.fitted_support;
  features[feature::kMargin] = tally.margin;
  features[feature::kAlone] = tally.alone;
  features[feature::kDoubt] = tally.alone * scaled(doubt);
  features[feature::kIdleDoubt] = tally.alone * idle_doubt;
  features[feature::kLookalikes] = tally.alone * lookalikes;
  features[feature::kMisfit] = tally.alone * misfit;
  features[feature::kLength] = tally.alone * Length(open);
  features[feature::kNearDissent] = (1 - tally.alone) * tally.near_dissent;
  features[feature::kFittedDissent] = (1 - tally.alone) * tally.fitted_dissent;
  return features;
}

// A word that only one of the prompts has does not matter if the same answer was given both with it
// and without it. Doubt about a word that both have is about its place, which no vote speaks to.
float Candidates::OpenDoubtOfAsked(const WordDoubt& word, size_t index, const Votes& votes) const {
  if (voters_.Asked(index, word.stem)) return word.doubt;
  return Lowered(word.doubt, voters_.SupportWith(votes, index, word.stem));
}

float Candidates::OpenDoubtOfHeld(const WordDoubt& word, const Votes& votes) const {
  if (stems_.Has(word.stem)) return word.doubt;
  return Lowered(word.doubt, voters_.SupportWithout(votes, word.stem));
}

// A detail is a name, a word of an aside or a doubted word that the answer took from its own
// prompt. It is nobody's own if an agreeing answer has it without having been told.
bool Candidates::RepeatsOwnCallersDetail(const Neighbour& held, std::span<const TextWord> words,
                                         const Doubts& doubts, const Votes& votes) const {
  if (!held.entry) return false;
  const auto is_common = [&](const WordDoubt& word) {
    for (size_t i = 0; i < votes.size(); ++i) {
      if (votes[i] < 0.5F || !neighbours_[i].entry || voters_.Asked(i, word.stem)) continue;
      if (MentionIn(neighbours_[i].entry->answer.text, word.text) != Mention::kNone) return true;
    }
    return false;
  };
  const float as_word = kDoubtOfADetail + (kDoubtPerLength * Length(doubts));
  const std::vector<bool> of_aside = WordsOfAsides(words, stems_);
  for (size_t i = 0; i < words.size(); ++i) {
    const WordDoubt& word = doubts.held[i];
    const float least = of_aside[i] ? kDoubtOfAnAside : kDoubtOfAName;
    if (word.doubt < least || stems_.Has(word.stem)) continue;
    const Mention mention = MentionIn(held.entry->answer.text, word.text);
    const bool telling = of_aside[i] || mention == Mention::kAsName || word.doubt > as_word;
    if (mention != Mention::kNone && telling && !is_common(word)) return true;
  }
  return false;
}

}  // namespace reprise
