#include "core/risk/learned_risk.h"

#include <algorithm>
#include <limits>
#include <utility>

#include "absl/strings/str_cat.h"
#include "absl/strings/str_join.h"
#include "core/base/mutex.h"
#include "core/base/status.h"
#include "core/policy/bounds.h"
#include "core/risk/candidates.h"
#include "core/risk/judge/tracer.h"
#include "core/risk/learned_state.h"
#include "core/risk/saved_state.h"

namespace reprise {
namespace {

constexpr size_t kNeighbours = 24;
constexpr float kNever = std::numeric_limits<float>::infinity();
constexpr double kLeastRisk = 1e-9;  // Keeps the price finite where the budget is 0.
// Callers err too, and report what surprised them.
constexpr JudgeError kCallersError = {.false_alarms = 0.002, .oversights = 0.1};

bool MayBeServed(const Assessment& assessment) {
  return assessment.basis && assessment.guard.empty();
}

// The candidate as it stands once a checker has agreed. It must have a basis.
Assessment AfterAgreement(Assessment assessment, RiskBasis basis, const JudgeError& error) {
  basis.risk = assessment.risk = static_cast<float>(error.RiskIfItAgrees(basis.risk));
  basis.checked = true;
  assessment.basis = basis;
  assessment.guard = {};
  return assessment;
}

// The lock is held for table work alone: never while verifying, embedding or asking a judge.
class LearnedRisk final : public RiskModel {
 public:
  LearnedRisk(const LearnedRiskOptions& options, const Embedder& embedder, const Verifier& verifier,
              std::unique_ptr<Judge> audit_judge)
      : options_(options),
        rules_{.min_similarity = static_cast<float>(options.min_similarity),
               .guards = options.guards,
               .nearest_only = options.distance.has_value()},
        // A prior is fitted for one verifier, so it stands for both.
        learned_with_(absl::StrCat(embedder.model_id(), ", prior ",
                                   StableHash(absl::StrJoin(options.prior.canned, " ")))),
        verifier_(verifier),
        audit_judge_(std::move(audit_judge)),
        tracer_(embedder),
        state_(options.prior) {}

  size_t neighbours_wanted() const override { return kNeighbours; }

  Assessment Assess(const Prompt& prompt, std::span<const Neighbour> neighbours) const override {
    if (!HasNearNeighbour(neighbours)) return {};
    const Beliefs beliefs = BeliefsFor(prompt.address);
    Assessment assessment =
        Candidates(verifier_, beliefs, rules_, prompt, neighbours, Urgency::kRequest).Best();
    if (!assessment.basis) return assessment;
    if (options_.on_candidate) {
      options_.on_candidate(prompt, *neighbours[assessment.candidate].prompt, *assessment.basis);
    }
    if (options_.distance) {
      assessment.risk = static_cast<float>(options_.distance->At(assessment.similarity));
    }
    return assessment;
  }

  bool WouldServe(const Address& address, const Assessment& assessment,
                  double cost_bound) const override {
    const MutexLock lock(mutex_);
    return MayBeServed(assessment) &&
           Passes(state_.AccountOf(address.tenant), assessment, cost_bound);
  }

  Verdict Decide(const Address& address, const Assessment& assessment, double cost_bound,
                 bool may_audit) override {
    const MutexLock lock(mutex_);
    CountRefusal(address.tenant, assessment.guard);
    if (!assessment.basis) return Verdict::kRefuse;
    state_.ForEachModelOf(address, [&](TrafficModel& model) { model.CountCandidate(assessment); });
    if (!assessment.guard.empty()) return Verdict::kRefuse;

    const float risk = assessment.basis->risk;
    RiskAccount& account = state_.OpenAccount(address.tenant);
    if (!Passes(account, assessment, cost_bound)) return Verdict::kRefuse;
    const bool has_judge = audit_judge_ || !account.judge.too_weak();
    if (account.schedule.TakesHit(options_.audit, may_audit, has_judge)) return Verdict::kAudit;
    state_.ForEachAccountOf(address.tenant, [&](RiskAccount& each) { each.wrong.CountHit(risk); });
    account.price.AfterHit(risk, options_.max_wrong, account.wrong);
    return Verdict::kServe;
  }

  bool WorthChecking(const Address& address, const Assessment& assessment, double cost_bound,
                     double check_cost, const JudgeError& error) const override {
    if (!assessment.basis || assessment.basis->checked || options_.distance) return false;
    if (!assessment.guard.empty() && assessment.guard != Name(Guard::kVerifier)) return false;
    const double saving = (1 - error.ChanceOfDisagreeing(assessment.basis->risk)) * cost_bound;
    return saving > check_cost &&
           WouldServe(address, AfterAgreement(assessment, *assessment.basis, error), cost_bound);
  }

  Verdict Checked(const Address& address, Assessment& assessment, const Opinion& opinion,
                  double cost_bound, bool may_audit) override {
    if (!assessment.basis) return Verdict::kRefuse;
    Teach(address, assessment, opinion);
    if (!opinion.agrees) {
      assessment.basis->checked = true;  // So that the miss does not teach the same again.
      return Verdict::kRefuse;
    }
    assessment = AfterAgreement(assessment, *assessment.basis, opinion.error);
    return Decide(address, assessment, cost_bound, may_audit);
  }

  absl::StatusOr<AnswerTrace> Trace(absl::string_view prompt, absl::string_view answer) override {
    return tracer_.Trace(prompt, answer);
  }

  bool Learn(const Lesson& lesson) override {
    const std::optional<RiskBasis>& basis = lesson.assessment.basis;
    const bool audit = lesson.kind == Lesson::Kind::kAudit;
    const std::optional<Opinion> outside = audit ? AskAuditJudge(lesson) : std::nullopt;

    const MutexLock lock(mutex_);
    std::optional<Opinion> opinion;
    JudgeScale scale;
    state_.ForEachModelOf(lesson.prompt.address, [&](TrafficModel& model) {
      opinion = model.Judge(lesson);
      if (outside) opinion = outside;
      if (opinion && basis && (audit || basis->risk <= kRiskiestLesson)) {
        model.Learn(*basis, *opinion);
      }
      scale = model.CurrentBeliefs().scale;
    });
    // A miss that a new cache would have served is as good as an audit. So when wrong audits have
    // stopped the hits, the misses that follow can clear them.
    const bool as_audit = audit || (basis && MayBeServed(lesson.assessment) &&
                                    basis->risk <= OpeningRisk(options_.max_wrong));
    const bool wrong = opinion && !opinion->agrees;
    state_.ForEachAccountOf(lesson.prompt.address.tenant, [&](RiskAccount& account) {
      ++account.lessons;
      account.judge = scale;
      account.audits += audit ? 1 : 0;
      account.audits_wrong += audit && wrong ? 1 : 0;
      account.audits_unjudged += audit && !opinion ? 1 : 0;
      if (as_audit && opinion && basis) account.wrong.CountAudit(basis->risk, *opinion);
    });
    return wrong;
  }

  void Report(const Address& address, const Assessment& assessment, bool wrong) override {
    Teach(address, assessment, {!wrong, kCallersError});
    if (!wrong) return;
    const MutexLock lock(mutex_);
    state_.ForEachAccountOf(address.tenant, [](RiskAccount& account) {
      ++account.reports_wrong;
      account.wrong.CountReportedWrong();
    });
  }

  void Review(const Address& address, const Assessment& assessment, bool wrong) override {
    const Opinion mark{.agrees = !wrong};
    Teach(address, assessment, mark);
    const MutexLock lock(mutex_);
    state_.ForEachAccountOf(address.tenant, [&](RiskAccount& account) {
      ++account.reviews;
      account.reviews_wrong += wrong ? 1 : 0;
      if (assessment.basis) account.wrong.CountAudit(assessment.basis->risk, mark);
    });
  }

  std::vector<float> Mismatches(const Prompt& prompt, const AnswerTrace* trace,
                                std::span<const Neighbour> neighbours) const override {
    std::vector<float> mismatches(neighbours.size(), kNever);
    if (!HasNearNeighbour(neighbours)) return mismatches;
    const Beliefs beliefs = BeliefsFor(prompt.address);
    mismatches = Candidates(verifier_, beliefs, rules_, prompt, neighbours, Urgency::kBackground)
                     .Risks(trace);
    for (size_t i = 0; i < mismatches.size(); ++i) {
      float& mismatch = mismatches[i];
      if (options_.distance && mismatch != kNever) {
        mismatch = static_cast<float>(options_.distance->At(neighbours[i].similarity));
      }
      if (mismatch >= (options_.distance ? 1 : RiskCap(options_.max_wrong))) mismatch = kNever;
    }
    return mismatches;
  }

  double Price(const Digest& tenant, double cost_bound) const override {
    if (options_.distance) return 1;
    const MutexLock lock(mutex_);
    return cost_bound / std::max(MostRisk(state_.AccountOf(tenant), cost_bound), kLeastRisk);
  }

  RiskStats Stats(const std::optional<Digest>& tenant) const override {
    RiskStats stats = AccountOf(tenant).ToStats(options_.distance ? 0 : options_.max_wrong);
    if (audit_judge_ && !tenant) {
      const JudgeSpending spending = audit_judge_->spending();
      stats.judge_money = spending.money;
      stats.judge_usage = spending.usage;
    }
    return stats;
  }

  std::string Save() const override { return SaveState(CopyOfState(), learned_with_); }

  absl::Status Load(absl::string_view saved) override {
    REPRISE_ASSIGN_OR_RETURN(LearnedState state,
                             LoadState(saved, learned_with_, LearnedState(options_.prior)));
    const MutexLock lock(mutex_);
    state_ = std::move(state);
    return absl::OkStatus();
  }

 private:
  bool HasNearNeighbour(std::span<const Neighbour> neighbours) const {
    return !neighbours.empty() && neighbours.front().similarity >= rules_.min_similarity;
  }

  bool Passes(const RiskAccount& account, const Assessment& assessment, double cost_bound) const {
    if (options_.distance) return assessment.risk < 1 && WorthServing(assessment.risk, cost_bound);
    return assessment.risk <= MostRisk(account, cost_bound);
  }

  double MostRisk(const RiskAccount& account, double cost_bound) const {
    return account.price.MostRisk(cost_bound, options_.max_wrong, account.wrong);
  }

  std::optional<Opinion> AskAuditJudge(const Lesson& lesson) {
    if (!audit_judge_ || lesson.assessment.candidate < 0) return std::nullopt;
    const std::shared_ptr<const Entry>& held = lesson.neighbours[lesson.assessment.candidate].entry;
    if (!held) return std::nullopt;
    return audit_judge_->Compare({lesson.prompt.text, lesson.answer, held->answer.text});
  }

  void Teach(const Address& address, const Assessment& assessment, const Opinion& opinion) {
    const std::optional<RiskBasis>& basis = assessment.basis;
    if (!basis) return;
    const MutexLock lock(mutex_);
    state_.ForEachModelOf(address, [&](TrafficModel& model) { model.Learn(*basis, opinion); });
  }

  void CountRefusal(const Digest& tenant, absl::string_view guard)
      ABSL_EXCLUSIVE_LOCKS_REQUIRED(mutex_) {
    const auto* const name = std::find(kGuardNames.begin(), kGuardNames.end(), guard);
    if (name == kGuardNames.end()) return;
    state_.ForEachAccountOf(tenant, [&](RiskAccount& account) {
      ++account.guard_refusals[name - kGuardNames.begin()];
    });
  }

  Beliefs BeliefsFor(const Address& address) const {
    const MutexLock lock(mutex_);
    return state_.ModelFor(address).CurrentBeliefs();
  }

  RiskAccount AccountOf(const std::optional<Digest>& tenant) const {
    const MutexLock lock(mutex_);
    return tenant ? state_.AccountOf(*tenant) : state_.overall();
  }

  LearnedState CopyOfState() const {
    const MutexLock lock(mutex_);
    return state_;
  }

  const LearnedRiskOptions options_;
  const CandidateRules rules_;
  const std::string learned_with_;
  const Verifier& verifier_;
  const std::unique_ptr<Judge> audit_judge_;
  AnswerTracer tracer_;

  mutable Mutex mutex_;
  LearnedState state_ ABSL_GUARDED_BY(mutex_);
};

absl::Status CheckShare(absl::string_view name, double value) {
  if (value >= 0 && value <= 1) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(name, " is ", value, "; it must be from 0 to 1"));
}

}  // namespace

absl::StatusOr<std::unique_ptr<RiskModel>> MakeLearnedRisk(const LearnedRiskOptions& options,
                                                           const Embedder& embedder,
                                                           const Verifier& verifier,
                                                           std::unique_ptr<Judge> audit_judge) {
  REPRISE_RETURN_IF_ERROR(CheckShare("max_wrong", options.max_wrong));
  REPRISE_RETURN_IF_ERROR(CheckShare("audit", options.audit));
  REPRISE_RETURN_IF_ERROR(CheckShare("min_similarity", options.min_similarity));
  return std::make_unique<LearnedRisk>(options, embedder, verifier, std::move(audit_judge));
}

}  // namespace reprise
