#include "core/risk/traffic_model.h"

#include <algorithm>
#include <cmath>

namespace reprise {
namespace {

constexpr float kCloseSimilarity = 0.7F;
constexpr double kCandidatesRemembered = 200;
constexpr double kUsualLookalikes = 0.1;

}  // namespace

TrafficModel::TrafficModel(const RiskPrior& prior)
    : canned_(prior.canned), free_text_(prior.free_text) {}

Beliefs TrafficModel::CurrentBeliefs() const {
  const JudgeScale scale = judge_.Scale();
  const double lookalikes = close_lookalikes_ / close_candidates_;
  return {.scale = scale,
          .weights = (scale.answers == AnswerKind::kCanned ? canned_ : free_text_).weights(),
          .lookalikes = static_cast<float>(std::log((lookalikes / kUsualLookalikes) + 0.1))};
}

void TrafficModel::CountCandidate(const Assessment& assessment) {
  if (!assessment.basis || assessment.basis->checked) return;
  if (assessment.similarity < kCloseSimilarity) return;
  constexpr double kKept = 1 - (1 / kCandidatesRemembered);
  close_candidates_ = (close_candidates_ * kKept) + 1;
  close_lookalikes_ = (close_lookalikes_ * kKept) + (assessment.basis->doubt > 1 ? 1 : 0);
}

std::optional<Opinion> TrafficModel::Judge(const Lesson& lesson) {
  judge_.StudyAnswer(lesson.prompt, lesson.trace);
  const std::optional<RiskBasis>& basis = lesson.assessment.basis;
  if (!basis) return std::nullopt;
  const Neighbour& candidate = lesson.neighbours[lesson.assessment.candidate];
  if (!candidate.trace) return std::nullopt;
  const std::optional<JudgedAnswer> fresh = JudgedAnswer::Of(lesson.prompt, lesson.trace);
  const std::optional<JudgedAnswer> held = JudgedAnswer::Of(*candidate.prompt, *candidate.trace);
  if (!fresh || !held) return std::nullopt;
  const std::optional<Opinion> opinion = judge_.Scale().Compare(*fresh, *held);
  judge_.StudyNearPair(*fresh, *held, basis->doubt);
  return opinion;
}

void TrafficModel::Learn(const RiskBasis& basis, const Opinion& opinion) {
  // The curve is for candidates as they come, and not for those that a check has passed.
  if (basis.checked) return;
  (basis.answers == AnswerKind::kCanned ? canned_ : free_text_).Learn(basis.features, opinion);
}

}  // namespace reprise
