#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/risk/archive.h"
#include "core/risk/features.h"
#include "core/risk/judge/local_judge.h"
#include "core/risk/prior.h"
#include "core/risk/risk_curve.h"
#include "core/risk/risk_model.h"

namespace reprise {

// A miss this risky says little about the candidates that might be served, and would bend the curve
// to fit where it does not matter.
inline constexpr float kRiskiestLesson = 0.6F;

// What an Assessment carries from Assess to Decide and Learn.
struct Grounds {
  // Nullopt if the assessment has no candidate that passed the guards.
  static std::optional<Grounds> Of(const Assessment& assessment);
  std::vector<float> Pack() const;

  bool twin() const { return features[feature::kTwin] != 0; }

  Features features{};
  bool sharp = false;  // Whether the judge that counted the votes was.
  float risk = 1;
  float unread = 0;  // As Poll::UnreadShare.
};

// Which neighbours may be candidates.
struct CandidateRules {
  float min_similarity = 0;
  bool guards = true;
  bool nearest_only = false;  // Otherwise the least risky of the nearest few is taken.
};

// Everything learned about one kind of traffic: a judge, and the risk that its lessons have taught.
// A copy goes on learning by itself. Not thread-safe.
class Assessor {
 public:
  Assessor() = default;
  explicit Assessor(const RiskPrior& prior);

  Assessment Assess(const Prompt& prompt, std::span<const Neighbour> neighbours,
                    const CandidateRules& rules) const;
  // As RiskModel::Mismatches.
  std::vector<float> Risks(const Prompt& prompt, const AnswerTrace* trace,
                           std::span<const Neighbour> neighbours,
                           const CandidateRules& rules) const;

  // Lets the judge measure itself on the lesson's answers.
  void Calibrate(const Lesson& lesson, const RiskPrior& prior);
  // Returns the opinion with the judge's error as it is for this candidate.
  Opinion Learn(const Grounds& grounds, const Opinion& opinion);

  LocalJudge& judge() { return judge_; }
  const LocalJudge& judge() const { return judge_; }

  void Fields(Archive& archive) { archive(judge_, sharp_, blurred_); }

 private:
  Assessment Choose(const Prompt& prompt, std::span<const Neighbour> neighbours,
                    const CandidateRules& rules) const;
  Grounds Weigh(const Features& features, const Poll& poll) const;

  LocalJudge judge_;
  RiskCurve sharp_;
  RiskCurve blurred_;
};

}  // namespace reprise
