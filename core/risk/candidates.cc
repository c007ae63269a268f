#include "core/risk/candidates.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>
#include <string>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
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
// A word with less doubt than this counts as matched.
constexpr float kUnmatchedDoubt = -3;
// A repeated word is a detail above this doubt.
constexpr float kDoubtOfADetail = -1;
// Under this, a capital in an answer is that of a heading, and not of a name.
constexpr float kLeastDoubtOfAName = -5;

// Each word of a short prompt counts for more, and the verifier has less to go on.
float MostDoubtOfAWord(const Doubts& doubts) {
  const auto words = static_cast<float>(std::max(doubts.asked.size(), doubts.held.size()));
  return std::min(0.0F, -1.75F + (1.2F * std::log(words / 8)));
}

// Free-text answers to look-alikes look alike too, so a thin vote of them misleads. Until about
// this many neighbours support a candidate, the verifier's odds take the place of the prior's.
constexpr float kThickVote = 3;
constexpr float kLeastLoneLogOdds = -5.5F;

// Lessons can raise those odds, but not lower them.
float WithThinVote(float learned, float prior, const Features& features, float doubt,
                   float support) {
  const float odds = doubt + features[feature::kLookalikes] + features[feature::kDistance];
  const float lone = std::max(odds, kLeastLoneLogOdds) + std::max(0.0F, learned - prior);
  return std::lerp(learned, lone, 1 / (1 + std::pow(support / kThickVote, 2.0F)));
}

// Two prompts that differ by a greeting ask the same, however many near ones have other answers.
constexpr float kSureDoubt = -6;
constexpr float kLogOddsWhenSure = -4.5F;

float Lowered(float doubt, float vouchers) {
  return doubt - (kDoubtPerVoucher * std::log1p(vouchers));
}

// Doubt spills onto the words around a difference, so those that both prompts have are left out.
template <typename InOther>
std::vector<std::string> Unmatched(std::span<const WordDoubt> words, InOther in_other) {
  std::vector<std::string> unmatched;
  for (const WordDoubt& word : words) {
    if (word.doubt > kUnmatchedDoubt && !in_other(word.stem)) unmatched.emplace_back(word.text);
  }
  return unmatched;
}

enum class Mention : uint8_t { kNone, kAsWord, kAsName };

// A name has a capital in mid-sentence. Answers are long, so this looks only where the word begins.
Mention MentionIn(absl::string_view answer, const WordDoubt& word) {
  constexpr size_t kLongestWord = 64;
  const absl::string_view start = word.text.substr(0, 3);
  Mention mention = Mention::kNone;
  for (size_t at = 0; at < answer.size(); ++at) {
    if (absl::ascii_tolower(answer[at]) != absl::ascii_tolower(start.front()) ||
        (at > 0 && absl::ascii_isalnum(answer[at - 1])) ||
        !absl::StartsWithIgnoreCase(answer.substr(at), start)) {
      continue;
    }
    const std::vector<TextWord> found = SplitWords(answer.substr(at, kLongestWord));
    if (found.empty() || StemOf(found.front().bare) != word.stem) continue;
    const size_t before = answer.substr(0, at).find_last_not_of(" *_");
    const bool mid_sentence =
        before != answer.npos && (absl::ascii_isalpha(answer[before]) || answer[before] == ',');
    if (mid_sentence && absl::ascii_isupper(answer[at]) && start.size() > 1 && start[1] != '\'') {
      return Mention::kAsName;
    }
    mention = Mention::kAsWord;
  }
  return mention;
}

bool IsBetter(const Assessment& a, const Assessment& b) {
  return std::pair(!a.guard.empty(), a.risk) < std::pair(!b.guard.empty(), b.risk);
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
  Doubts doubts = verifier_.Compare(asked_, verifier_.ReadAndKeep(held.prompt->text, urgency_));
  const Votes votes = voters_.On(index);
  const float doubt = doubts.Overall();
  const bool has_detail = rules_.guards && RepeatsOwnCallersDetail(index, doubts, votes);
  for (WordDoubt& word : doubts.asked) word.doubt = OpenDoubtOfAsked(word, index, votes);
  for (WordDoubt& word : doubts.held) word.doubt = OpenDoubtOfHeld(word, votes);
  assessment.unmatched_asked =
      Unmatched(doubts.asked, [&](Stem word) { return voters_.Asked(index, word); });
  assessment.unmatched_held = Unmatched(doubts.held, [&](Stem word) { return stems_.Has(word); });

  const float open_doubt = doubts.Overall();
  const float support = voters_.Support(votes, index);
  const auto scaled = [](float log_odds) { return (std::clamp(log_odds, -7.0F, 5.0F) + 2) / 2; };
  Features features{1, scaled(doubt), scaled(open_doubt) / (1 + support),
                    beliefs_.lookalikes / (1 + support)};
  voters_.Count(votes, features);
  float log_odds = LogOdds(features, beliefs_.weights);
  if (beliefs_.scale.answers == AnswerKind::kFreeText) {
    log_odds =
        WithThinVote(log_odds, LogOdds(features, rules_.prior.free_text), features, doubt, support);
  } else if (doubt < kSureDoubt) {
    const float raised = std::max(0.0F, log_odds - LogOdds(features, rules_.prior.canned));
    log_odds = std::min(log_odds, kLogOddsWhenSure + raised);
  }
  assessment.risk = static_cast<float>(Logistic(log_odds));
  assessment.basis = {features, beliefs_.scale.answers, doubt, assessment.risk};
  const float most_doubt = MostDoubtOfAWord(doubts) + (kDoubtPerSupport * std::log1p(support));
  if (has_detail) {
    assessment.guard = Name(Guard::kDetail);
  } else if (rules_.guards && doubts.Greatest() > most_doubt) {
    assessment.guard = Name(Guard::kVerifier);
  }
  return assessment;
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

// A detail is a name, or a doubted word, that the answer took from its own prompt. It is nobody's
// own if an agreeing answer has it without having been told.
bool Candidates::RepeatsOwnCallersDetail(size_t index, const Doubts& doubts,
                                         const Votes& votes) const {
  const Neighbour& held = neighbours_[index];
  if (!held.entry) return false;
  const auto is_common = [&](const WordDoubt& word) {
    for (size_t i = 0; i < votes.size(); ++i) {
      if (votes[i] < 0.5F || !neighbours_[i].entry || voters_.Asked(i, word.stem)) continue;
      if (MentionIn(neighbours_[i].entry->answer.text, word) != Mention::kNone) return true;
    }
    return false;
  };
  return std::ranges::any_of(doubts.held, [&](const WordDoubt& word) {
    if (word.doubt < kLeastDoubtOfAName || stems_.Has(word.stem)) return false;
    const Mention mention = MentionIn(held.entry->answer.text, word);
    const bool doubted = mention == Mention::kAsWord && word.doubt > kDoubtOfADetail;
    return (doubted || mention == Mention::kAsName) && !is_common(word);
  });
}

}  // namespace reprise
