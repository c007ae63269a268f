// The admin calls that count.
#include <numeric>
#include <string>

#include "core/base/status.h"
#include "core/embed/known_models.h"
#include "proto/times.h"
#include "server/diagnosis/diagnoser.h"
#include "server/front/admin/admin_api.h"
#include "server/front/admin/conversions.h"
#include "server/metrics/traffic_totals.h"
#include "server/risk/model_checker.h"
#include "server/tenancy/list_prices.h"

namespace reprise::server {
namespace {

v1::RequestCounts ToCounts(const TrafficTotals::Totals& totals) {
  const auto count = [&](Outcome outcome) { return totals.requests[static_cast<size_t>(outcome)]; };
  v1::RequestCounts counts;
  counts.set_total(std::reduce(totals.requests.begin(), totals.requests.end()));
  counts.set_exact(count(Outcome::kExact));
  counts.set_semantic(count(Outcome::kSemantic));
  counts.set_shared(count(Outcome::kShared));
  counts.set_miss(count(Outcome::kMiss));
  counts.set_audit(count(Outcome::kAudit));
  counts.set_bypass(count(Outcome::kBypass));
  return counts;
}

double HitRate(const v1::RequestCounts& counts) {
  if (counts.total() == 0) return 0;
  return static_cast<double>(counts.exact() + counts.semantic() + counts.shared()) /
         static_cast<double>(counts.total());
}

v1::Standing ToStanding(Standing standing) {
  if (standing == Standing::kVerified) return v1::STANDING_VERIFIED;
  return standing == Standing::kOverBudget ? v1::STANDING_OVER_BUDGET : v1::STANDING_UNVERIFIED;
}

v1::WrongHits ToWrongHits(const RiskStats& risks) {
  v1::WrongHits wrong;
  wrong.set_budget(risks.max_wrong);
  wrong.set_estimate(risks.wrong_share);
  wrong.set_low(risks.wrong_share_low);
  wrong.set_high(risks.wrong_share_high);
  wrong.set_judge_too_weak(risks.judge_too_weak);
  wrong.set_judge_false_alarms(risks.judge_false_alarms);
  wrong.set_lessons(risks.lessons);
  wrong.set_audits(risks.audits);
  wrong.set_audits_wrong(risks.audits_wrong);
  wrong.set_audits_unjudged(risks.audits_unjudged);
  wrong.set_reports_wrong(risks.reports_wrong);
  wrong.mutable_guard_refusals()->insert(risks.guard_refusals.begin(), risks.guard_refusals.end());
  wrong.set_standing(ToStanding(risks.standing));
  wrong.set_reviews(risks.reviews);
  wrong.set_reviews_wrong(risks.reviews_wrong);
  wrong.set_reviews_to_settle(risks.reviews_to_settle);
  return wrong;
}

v1::Checks ToChecks(const CheckStats& counted) {
  const auto count = [&](CheckResult result) {
    return counted.results[static_cast<size_t>(result)];
  };
  v1::Checks checks;
  checks.set_right(count(CheckResult::kRight));
  checks.set_wrong(count(CheckResult::kWrong));
  checks.set_failed(count(CheckResult::kFailed));
  checks.set_skipped(count(CheckResult::kSkipped));
  *checks.mutable_spent() = ToAmount(counted.spent);
  return checks;
}

v1::Contents ToContents(const EngineStats& engine, const EngineOptions& options) {
  const auto removed = [&](Removal why) { return engine.removals[static_cast<size_t>(why)]; };
  v1::Contents contents;
  contents.set_entries(engine.entries);
  contents.set_max_entries(options.capacity);
  contents.set_bytes(engine.bytes);
  contents.set_max_bytes(options.max_bytes);
  contents.set_main_set_entries(engine.main_set_entries);
  contents.set_pinned_entries(engine.pinned_entries);
  contents.set_remembered_prompts(engine.remembered_prompts);
  contents.set_unindexed_prompts(engine.unindexed_prompts);
  contents.set_scopes(engine.scopes);
  contents.set_switches(engine.switches);
  contents.set_evicted(removed(Removal::kEvicted));
  contents.set_expired(removed(Removal::kExpired));
  contents.set_purged(removed(Removal::kPurged));
  return contents;
}

v1::Shadow ToShadow(const EngineStats::Shadow& counted) {
  v1::Shadow shadow;
  shadow.set_exact_hits(counted.exact_hits);
  shadow.set_semantic_hits(counted.semantic_hits);
  *shadow.mutable_saved() = ToAmount(counted.saved);
  shadow.set_seconds_saved(absl::ToDoubleSeconds(counted.time_saved));
  return shadow;
}

v1::Amount Less(const v1::Amount& amount, const v1::Amount& deduction) {
  return ToAmount({.usage = {.input_tokens = amount.input_tokens() - deduction.input_tokens(),
                             .output_tokens = amount.output_tokens() - deduction.output_tokens()},
                   .money = amount.money() - deduction.money(),
                   .list_money = amount.list_money() - deduction.list_money(),
                   .unpriced_tokens = amount.unpriced_tokens() - deduction.unpriced_tokens()});
}

}  // namespace

v1::Stats AdminApi::StatisticsOfThisRun() const {
  const TrafficTotals::Totals traffic = parts_.traffic.Read();
  const EngineStats engine = parts_.engine.Stats();
  const RiskStats risks = parts_.engine.Risks();
  v1::Stats stats;
  stats.set_version(REPRISE_VERSION);
  *stats.mutable_started_at() = ToProto(started_at_);
  stats.set_embedder(parts_.embedder);
  *stats.mutable_requests() = ToCounts(traffic);
  stats.set_no_cache_requests(traffic.no_cache_requests);
  *stats.mutable_wrong_hits() = ToWrongHits(risks);
  *stats.mutable_spent() = ToAmount(traffic.spent);
  *stats.mutable_saved() = ToAmount(traffic.saved);
  stats.set_seconds_saved(traffic.seconds_saved);
  stats.set_unmetered_requests(traffic.unmetered_requests);
  stats.set_list_prices_date(std::string(kListPricesDate));
  stats.set_has_operator_prices(parts_.mapper.pricing().has_prices());
  *stats.mutable_judge_spent() = ToAmount(risks.judge_usage, risks.judge_money);
  if (parts_.checker != nullptr) *stats.mutable_checks() = ToChecks(parts_.checker->Stats());
  *stats.mutable_net_saved() =
      Less(Less(stats.saved(), stats.judge_spent()), stats.checks().spent());
  *stats.mutable_cache() = ToContents(engine, parts_.engine_options);
  if (parts_.engine_options.shadow) {
    v1::Shadow& shadow = *stats.mutable_shadow() = ToShadow(engine.shadow);
    *shadow.mutable_saved() = Less(shadow.saved(), stats.checks().spent());
  }
  for (size_t kind = 0; kind < kUpstreamErrorNames.size(); ++kind) {
    (*stats.mutable_upstream_errors())[kUpstreamErrorNames[kind]] = traffic.upstream_errors[kind];
  }
  return stats;
}

v1::Stats AdminApi::Statistics() const {
  v1::Stats stats = totals_.Read();
  stats.set_hit_rate(HitRate(stats.requests()));
  return stats;
}

absl::StatusOr<v1::Stats> AdminApi::GetStats(const v1::GetStatsRequest& request) {
  v1::Stats stats = Statistics();
  if (IsLikeDefaultModel(parts_.embedder)) stats.set_foreign_share(parts_.diagnoser.ForeignShare());
  if (request.tenant().empty()) return stats;
  REPRISE_ASSIGN_OR_RETURN(const Digest tenant,
                           parts_.mapper.TenantOf({.tenant = request.tenant()}));
  *stats.mutable_wrong_hits() = ToWrongHits(parts_.engine.Risks(tenant));
  return stats;
}

absl::StatusOr<v1::History> AdminApi::GetHistory(const v1::GetHistoryRequest& /*request*/) {
  return history_.Samples();
}

}  // namespace reprise::server
