#include "core/risk/learned_risk.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <utility>

#include "absl/strings/str_cat.h"
#include "core/base/mutex.h"
#include "core/base/status.h"
#include "core/policy/bounds.h"
#include "core/risk/judge/tracer.h"
#include "core/risk/learned_state.h"

namespace reprise {
namespace {

constexpr size_t kNeighbours = 24;
constexpr float kNever = std::numeric_limits<float>::infinity();
// Callers err too, and report what surprised them.
constexpr Opinion kCallersWord = {.false_alarms = 0.002, .oversights = 0.1};

// No method holds both locks at once, or either while it blocks.
class LearnedRisk final : public RiskModel {
 public:
  LearnedRisk(const LearnedRiskOptions& options, const Embedder& embedder,
              std::unique_ptr<Judge> audit_judge)
      : options_(options),
        rules_{.min_similarity = static_cast<float>(options.min_similarity),
               .guards = options.guards,
               .nearest_only = options.distance.has_value()},
        embedder_(StableHash(embedder.model_id())),
        audit_judge_(std::move(audit_judge)),
        tracer_(embedder),
        assessors_(options.prior) {}

  size_t neighbours_wanted() const override { return kNeighbours; }

  Assessment Assess(const Prompt& prompt, std::span<const Neighbour> neighbours) const override {
    const ReaderLock lock(assessors_mutex_);
    Assessment assessment = assessors_.For(prompt.address).Assess(prompt, neighbours, rules_);
    const std::optional<Grounds> grounds = Grounds::Of(assessment);
    if (grounds && options_.on_candidate) {
      options_.on_candidate(prompt, *neighbours[assessment.candidate].prompt, *grounds);
    }
    if (grounds && options_.distance) {
      assessment.risk = static_cast<float>(options_.distance->At(assessment.similarity));
    }
    return assessment;
  }

  bool WouldServe(const Address& address, const Assessment& assessment,
                  double cost_bound) const override {
    const MutexLock lock(accounts_mutex_);
    return Grounds::Of(assessment) && Passes(accounts_.Of(address.tenant), assessment, cost_bound);
  }

  Verdict Decide(const Address& address, const Assessment& assessment, double cost_bound,
                 bool may_audit) override {
    const std::optional<Grounds> grounds = Grounds::Of(assessment);
    if (!grounds) {
      CountRefusal(address.tenant, assessment.guard);
      return Verdict::kRefuse;
    }
    const double pair_share = may_audit && grounds->twin() ? PairShare(address, 0) : 0;

    const MutexLock lock(accounts_mutex_);
    RiskAccount& account = accounts_.Open(address.tenant);
    if (!Passes(account, assessment, cost_bound)) {
      account.price.AfterRefusal(grounds->risk, options_.max_wrong, account.wrong);
      return Verdict::kRefuse;
    }
    if (account.schedule.TakesHit(options_.audit, may_audit) ||
        (pair_share > 0 && account.schedule.TakesPair(pair_share))) {
      return Verdict::kAudit;
    }
    accounts_.ForEachOf(address.tenant, [&](RiskAccount& each) {
      each.wrong.CountHit(grounds->risk, grounds->sharp);
    });
    account.price.AfterHit(grounds->risk, options_.max_wrong, account.wrong);
    return Verdict::kServe;
  }

  bool WantsRepeat(const Address& address) override {
    const double share = PairShare(address, options_.audit);
    if (share == 0) return false;
    const MutexLock lock(accounts_mutex_);
    AuditSchedule& schedule = accounts_.Open(address.tenant).schedule;
    schedule.CountRepeat();
    return schedule.TakesPair(share);
  }

  absl::StatusOr<AnswerTrace> Trace(absl::string_view prompt, absl::string_view answer) override {
    return tracer_.Trace(prompt, answer);
  }

  bool Learn(const Lesson& lesson) override {
    const std::optional<Hearing> hearing = HearingOf(lesson);
    const std::optional<Grounds> grounds = Grounds::Of(lesson.assessment);
    const bool audit = lesson.kind == Lesson::Kind::kAudit;
    std::optional<Opinion> outside;
    if (audit_judge_ && hearing && lesson.kind != Lesson::Kind::kMiss) {
      outside = audit_judge_->Compare(*hearing);
    }

    std::optional<Opinion> opinion;
    Standard standard;
    {
      const WriterLock lock(assessors_mutex_);
      assessors_.ForEachOf(lesson.prompt.address, [&](Assessor& assessor) {
        opinion = outside || !hearing ? outside : assessor.judge().Compare(*hearing);
        if (opinion && grounds && (audit || grounds->risk <= kRiskiestLesson)) {
          opinion = assessor.Learn(*grounds, *opinion);
        }
        assessor.Calibrate(lesson, options_.prior);
        standard = assessor.judge().standard();
      });
    }

    const bool wrong = opinion && !opinion->agrees && lesson.kind != Lesson::Kind::kRepeat;
    const MutexLock lock(accounts_mutex_);
    accounts_.ForEachOf(lesson.prompt.address.tenant, [&](RiskAccount& account) {
      account.CountLesson(standard);
      if (!audit) return;
      ++account.audits;
      if (wrong) ++account.audits_wrong;
      if (opinion && grounds) account.wrong.CountAudit(grounds->risk, *opinion);
    });
    return wrong;
  }

  void Report(const Address& address, const Assessment& assessment, bool wrong) override {
    if (const std::optional<Grounds> grounds = Grounds::Of(assessment)) {
      Opinion opinion = kCallersWord;
      opinion.agrees = !wrong;
      const WriterLock lock(assessors_mutex_);
      assessors_.ForEachOf(address, [&](Assessor& assessor) { assessor.Learn(*grounds, opinion); });
    }
    if (!wrong) return;
    const MutexLock lock(accounts_mutex_);
    accounts_.ForEachOf(address.tenant, [](RiskAccount& account) {
      ++account.reports_wrong;
      account.wrong.CountReportedWrong();
    });
  }

  std::vector<float> Mismatches(const Prompt& prompt, const AnswerTrace* trace,
                                std::span<const Neighbour> neighbours) const override {
    std::vector<float> mismatches;
    {
      const ReaderLock lock(assessors_mutex_);
      mismatches = assessors_.For(prompt.address).Risks(prompt, trace, neighbours, rules_);
    }
    for (size_t i = 0; i < mismatches.size(); ++i) {
      float& mismatch = mismatches[i];
      if (options_.distance && mismatch != kNever) {
        mismatch = static_cast<float>(options_.distance->At(neighbours[i].similarity));
      }
      if (mismatch >= (options_.distance ? 1 : RiskCap(options_.max_wrong))) mismatch = kNever;
    }
    return mismatches;
  }

  double Price(const Digest& tenant) const override {
    if (options_.distance) return 1;
    const MutexLock lock(accounts_mutex_);
    return accounts_.Of(tenant).price.At(options_.max_wrong);
  }

  RiskStats Stats(const std::optional<Digest>& tenant) const override {
    RiskStats stats = AccountOf(tenant).ToStats();
    stats.max_wrong = options_.distance ? 0 : options_.max_wrong;
    if (audit_judge_ && !tenant) {
      const JudgeSpending spending = audit_judge_->spending();
      stats.judge_money = spending.money;
      stats.judge_usage = spending.usage;
    }
    return stats;
  }

  std::string Save() const override {
    SavedRisk saved{.embedder = embedder_};
    {
      const ReaderLock lock(assessors_mutex_);
      saved.CopyFrom(assessors_);
    }
    {
      const MutexLock lock(accounts_mutex_);
      saved.CopyFrom(accounts_);
    }
    return std::move(saved).ToBytes();
  }

  absl::Status Load(absl::string_view bytes) override {
    if (bytes.empty()) return absl::OkStatus();
    REPRISE_ASSIGN_OR_RETURN(SavedRisk saved, SavedRisk::FromBytes(bytes));
    // What was learned about another embedder's similarities does not hold for this one's.
    if (saved.embedder != embedder_) return absl::OkStatus();
    {
      const WriterLock lock(assessors_mutex_);
      saved.MoveInto(assessors_);
    }
    const MutexLock lock(accounts_mutex_);
    saved.MoveInto(accounts_);
    return absl::OkStatus();
  }

 private:
  static std::optional<Hearing> HearingOf(const Lesson& lesson) {
    if (lesson.assessment.candidate < 0) return std::nullopt;
    const Neighbour& candidate = lesson.neighbours[lesson.assessment.candidate];
    if (!candidate.trace || !candidate.entry) return std::nullopt;
    return Hearing{.prompt = lesson.prompt.text,
                   .fresh = lesson.answer,
                   .held = candidate.entry->answer.text,
                   .fresh_trace = lesson.trace,
                   .held_trace = *candidate.trace,
                   .same_prompt = lesson.kind == Lesson::Kind::kRepeat};
  }

  bool Passes(const RiskAccount& account, const Assessment& assessment, double cost_bound) const {
    if (options_.distance) return assessment.risk < 1 && WorthServing(assessment.risk, cost_bound);
    return account.price.Accepts(assessment.risk, cost_bound, options_.max_wrong, account.wrong);
  }

  // The share of repeats or twins to audit. None are until the judge has other answers to set them
  // against, so traffic without near prompts keeps all its exact hits.
  double PairShare(const Address& address, double least) const {
    if (options_.audit == 0) return 0;
    const ReaderLock lock(assessors_mutex_);
    const std::optional<double> appetite = assessors_.For(address).judge().Appetite();
    return appetite ? std::max(*appetite, least) : 0;
  }

  void CountRefusal(const Digest& tenant, absl::string_view guard) {
    const auto* const name = std::find(kGuardNames.begin(), kGuardNames.end(), guard);
    if (name == kGuardNames.end()) return;
    const MutexLock lock(accounts_mutex_);
    accounts_.ForEachOf(tenant, [&](RiskAccount& account) {
      ++account.guard_refusals[name - kGuardNames.begin()];
    });
  }

  RiskAccount AccountOf(const std::optional<Digest>& tenant) const {
    const MutexLock lock(accounts_mutex_);
    return tenant ? accounts_.Of(*tenant) : accounts_.overall();
  }

  const LearnedRiskOptions options_;
  const CandidateRules rules_;
  const uint64_t embedder_;
  const std::unique_ptr<Judge> audit_judge_;
  AnswerTracer tracer_;

  mutable SharedMutex assessors_mutex_;
  Assessors assessors_ ABSL_GUARDED_BY(assessors_mutex_);
  mutable Mutex accounts_mutex_;
  RiskAccounts accounts_ ABSL_GUARDED_BY(accounts_mutex_);
};

absl::Status CheckShare(absl::string_view name, double value) {
  if (value >= 0 && value <= 1) return absl::OkStatus();
  return absl::InvalidArgumentError(absl::StrCat(name, " is ", value, "; it must be from 0 to 1"));
}

}  // namespace

absl::StatusOr<std::unique_ptr<RiskModel>> MakeLearnedRisk(const LearnedRiskOptions& options,
                                                           const Embedder& embedder,
                                                           std::unique_ptr<Judge> audit_judge) {
  REPRISE_RETURN_IF_ERROR(CheckShare("max_wrong", options.max_wrong));
  REPRISE_RETURN_IF_ERROR(CheckShare("audit", options.audit));
  REPRISE_RETURN_IF_ERROR(CheckShare("min_similarity", options.min_similarity));
  return std::make_unique<LearnedRisk>(options, embedder, std::move(audit_judge));
}

}  // namespace reprise
