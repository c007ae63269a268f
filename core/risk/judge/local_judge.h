// The free judge. It scores two answers, and learns from the traffic what a score means, because
// one upstream repeats itself to the letter and another shares its boilerplate across all topics.
//
// It keeps three bell curves of scores: for right answers, for wrong answers to near prompts, and
// for answers to unrelated prompts. Nobody labels the first two, so each near pair is shared out
// between them, by the verifier's doubt about its prompts and by how well its score fits each. It
// also learns how much of that doubt is idle: a support desk gives one answer to many questions.
#pragma once

#include <optional>

#include "core/index/packed_vector.h"
#include "core/risk/features.h"
#include "core/risk/judge/judge.h"
#include "core/risk/judge/marks.h"
#include "core/risk/risk_model.h"

namespace reprise {

// An answer with its prompt, ready to be compared. It points into what it was made of.
struct JudgedAnswer {
  // Nullopt if the trace is from a later release.
  static std::optional<JudgedAnswer> Of(const Prompt& prompt, const AnswerTrace& trace);

  Marks marks;
  // Canned answers are compared by their marks alone, and may lack these.
  const PackedVector* prompt = nullptr;
  const PackedVector* answer = nullptr;
};

// About the cosine of two answers, less a penalty if they differ in the way that their prompts do.
// Right answers score much the same, however far apart their prompts are worded.
float Likeness(const JudgedAnswer& a, const JudgedAnswer& b);

// A mean and a deviation whose old values fade.
struct BellCurve {
  void Add(double value, double weight);
  double deviation() const;
  double Density(double value) const;
  double ShareAbove(double value) const;

  template <typename Visit>
  void Fields(Visit& visit) {
    visit("mean", mean);
    visit("variance", variance);
    visit("count", count);
  }

  double mean = 0;
  double variance = 0;
  double count = 8;  // What the opening guess is worth.
};

// What scores mean on one kind of traffic.
struct JudgeScale {
  // The chance that two answers agree; nullopt if even unrelated answers look alike.
  std::optional<float> Vote(const JudgedAnswer& a, const JudgedAnswer& b) const;
  // Nullopt if it would pass nearly every wrong answer too.
  std::optional<Opinion> Compare(const JudgedAnswer& fresh, const JudgedAnswer& held) const;
  bool too_weak() const;

  AnswerKind answers = AnswerKind::kFreeText;
  bool blind = false;
  JudgeError error;
  float bar = 0;         // Free-text answers that score under it disagree.
  float even_vote = 0;   // The score that is as likely right as wrong.
  float steepness = 0;   // The log-odds for each unit of score above that.
  float idle_doubt = 0;  // How far the verifier overstates the log-odds that answers differ.
};

// Not thread-safe.
class LocalJudge {
 public:
  // Takes in a fresh answer, and sets it beside the last one if their prompts are unrelated.
  void StudyAnswer(const Prompt& prompt, const AnswerTrace& trace);
  // `doubt` is the verifier's, about the two prompts.
  void StudyNearPair(const JudgedAnswer& a, const JudgedAnswer& b, float doubt);

  JudgeScale Scale() const;

  template <typename Visit>
  void Fields(Visit& visit) {
    visit("right", right_);
    visit("wrong", wrong_);
    visit("unrelated", unrelated_);
    visit("idle_doubt", idle_doubt_);
    visit("idle_doubt_variance", idle_doubt_variance_);
    visit("identical_pairs", identical_pairs_);
    visit("reworded_pairs", reworded_pairs_);
  }

 private:
  bool IsCanned() const;
  // `wrong` is the chance that the pair's answers differ, now that they have been seen.
  void FollowIdleDoubt(double expected, double wrong);

  BellCurve right_{.mean = 0.7, .variance = 0.03};
  BellCurve wrong_{.mean = 0.35, .variance = 0.05};
  BellCurve unrelated_{.mean = 0.1, .variance = 0.01, .count = 0.1};
  double idle_doubt_ = 0;
  double idle_doubt_variance_ = 1;
  // Of the near pairs that ask the same, those with the very same answer, and those with a like
  // one.
  double identical_pairs_ = 0;
  double reworded_pairs_ = 0;
  PackedVector last_prompt_;
  PackedVector last_answer_;
};

}  // namespace reprise
