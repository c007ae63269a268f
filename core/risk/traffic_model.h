#pragma once

#include <optional>

#include "core/risk/candidates.h"
#include "core/risk/judge/local_judge.h"
#include "core/risk/prior.h"
#include "core/risk/risk_curve.h"
#include "core/risk/risk_model.h"

namespace reprise {

// Everything learned about one kind of traffic. A copy goes on learning by itself. Not thread-safe.
class TrafficModel {
 public:
  TrafficModel() = default;
  explicit TrafficModel(const RiskPrior& prior);

  Beliefs CurrentBeliefs() const;

  // Notes a lookup's candidate, served or not, for how full of look-alikes the traffic is.
  void CountCandidate(const Assessment& assessment);
  // Returns the local judge's opinion of the lesson's candidate, and lets it study the answers.
  std::optional<Opinion> Judge(const Lesson& lesson);
  void Learn(const RiskBasis& basis, const Opinion& opinion);

  template <typename Visit>
  void Fields(Visit& visit) {
    visit("judge", judge_);
    visit("canned", canned_);
    visit("free_text", free_text_);
    visit("close_candidates", close_candidates_);
    visit("close_lookalikes", close_lookalikes_);
  }

 private:
  LocalJudge judge_;
  RiskCurve canned_;
  RiskCurve free_text_;
  // Fading counts, which open as if a few close prompts had all asked the same.
  double close_candidates_ = 8;
  double close_lookalikes_ = 0;
};

}  // namespace reprise
