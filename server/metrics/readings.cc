#include "server/metrics/readings.h"

#include <span>
#include <string>
#include <utility>

#include "absl/strings/match.h"

namespace reprise::server {
namespace {

using MetricLabels = std::vector<prometheus::ClientMetric::Label>;

// Writes one family after another. A name that ends in _total is a counter, and any other a gauge.
class Writer {
 public:
  explicit Writer(std::vector<prometheus::MetricFamily>& families) : families_(families) {}

  Writer& Family(const std::string& name, const char* help) {
    const bool counts = absl::EndsWith(name, "_total");
    families_.push_back(
        {.name = "reprise_" + name,
         .help = help,
         .type = counts ? prometheus::MetricType::Counter : prometheus::MetricType::Gauge});
    return *this;
  }

  template <typename Number>
  Writer& Value(Number value, MetricLabels labels = {}) {
    prometheus::ClientMetric& metric = families_.back().metric.emplace_back();
    metric.label = std::move(labels);
    metric.counter.value = metric.gauge.value = static_cast<double>(value);
    return *this;
  }

  void ByLabel(const char* label, std::span<const char* const> names,
               std::span<const int64_t> values) {
    for (size_t i = 0; i < names.size(); ++i) Value(values[i], {{label, names[i]}});
  }

  void ByType(const Usage& usage) {
    Value(usage.input_tokens, {{"type", "input"}}).Value(usage.output_tokens, {{"type", "output"}});
  }

 private:
  std::vector<prometheus::MetricFamily>& families_;
};

void WriteTraffic(Writer& out, const TrafficTotals::Totals& traffic) {
  out.Family("requests_total", "Requests, by how they were answered.")
      .ByLabel("outcome", kOutcomeNames, traffic.requests);
  out.Family("no_cache_requests_total", "Requests that Cache-Control: no-cache kept from hitting.")
      .Value(traffic.no_cache_requests);
  out.Family("upstream_errors_total", "Upstream calls that failed.")
      .ByLabel("kind", kUpstreamErrorNames, traffic.upstream_errors);
  out.Family("tokens_spent_total", "Tokens of the requests that went upstream.")
      .ByType(traffic.spent.usage);
  out.Family("tokens_saved_total", "Tokens of the answers served without an upstream call.")
      .ByType(traffic.saved.usage);
  out.Family("money_spent_total", "Money spent upstream, at the operator's prices.")
      .Value(traffic.spent.money);
  out.Family("money_saved_total", "Money saved, before any spending on a judge or on checks.")
      .Value(traffic.saved.money);
  out.Family("time_saved_seconds_total", "How much sooner hits were answered than their calls.")
      .Value(traffic.seconds_saved);
}

void WriteEngine(Writer& out, const EngineStats& engine) {
  out.Family("entries", "Answers held.").Value(engine.entries);
  out.Family("main_set_entries", "Answers held that the planner chose.")
      .Value(engine.main_set_entries);
  out.Family("remembered_prompts", "Prompts remembered, with or without their answers.")
      .Value(engine.remembered_prompts);
  out.Family("unindexed_prompts", "Prompts that wait to be indexed.")
      .Value(engine.unindexed_prompts);
  out.Family("scopes", "Scopes with a prompt that can be matched by meaning.").Value(engine.scopes);
  out.Family("cache_bytes", "Memory charged to the cache.").Value(engine.bytes);
  out.Family("entries_removed_total", "Answers that left the cache.")
      .ByLabel("reason", kRemovalNames, engine.removals);
  out.Family("switches_total", "Times that the main set was chosen anew.").Value(engine.switches);

  out.Family("shadow_hits_total", "Requests that shadow mode would have served from the cache.")
      .Value(engine.shadow.exact_hits, {{"outcome", "exact"}})
      .Value(engine.shadow.semantic_hits, {{"outcome", "semantic"}});
  out.Family("shadow_tokens_saved_total", "Tokens that shadow mode would have saved.")
      .ByType(engine.shadow.saved.usage);
  out.Family("shadow_money_saved_total", "Money that shadow mode would have saved.")
      .Value(engine.shadow.saved.money);
}

void WriteRisk(Writer& out, const RiskStats& risk) {
  out.Family("wrong_hit_ratio", "The estimated share of semantic hits that were wrong.")
      .Value(risk.wrong_share);
  out.Family("wrong_hit_ratio_low", "The low end of that estimate's 95% interval.")
      .Value(risk.wrong_share_low);
  out.Family("wrong_hit_ratio_high", "The high end of that estimate's 95% interval.")
      .Value(risk.wrong_share_high);
  out.Family("wrong_hit_budget_ratio",
             "The share of semantic hits that may be wrong; 0 if unbudgeted.")
      .Value(risk.max_wrong);
  out.Family("wrong_hit_standing",
             "1 for what the evidence says of the budget, and 0 for the others.");
  for (size_t i = 0; i < kStandingNames.size(); ++i) {
    out.Value(i == static_cast<size_t>(risk.standing), {{"standing", kStandingNames[i]}});
  }
  out.Family("reviews_to_settle",
             "About how many more reviews would settle an unverified standing.")
      .Value(risk.reviews_to_settle);
  out.Family("judge_too_weak", "1 if the judge cannot tell answers apart.")
      .Value(risk.judge_too_weak);
  out.Family("judge_false_alarm_ratio", "The share of right answers that the judge calls wrong.")
      .Value(risk.judge_false_alarms);
  out.Family("judge_money_spent_total", "Money spent on an LLM judge.").Value(risk.judge_money);
  out.Family("judge_tokens_spent_total", "Tokens spent on an LLM judge.").ByType(risk.judge_usage);
  out.Family("lessons_total", "Fresh answers that the risk model learned from.")
      .Value(risk.lessons);
  out.Family("audits_total", "Audited hits, by the judge's finding.")
      .Value(risk.audits - risk.audits_wrong - risk.audits_unjudged, {{"result", "right"}})
      .Value(risk.audits_wrong, {{"result", "wrong"}})
      .Value(risk.audits_unjudged, {{"result", "unjudged"}});
  out.Family("reviews_total", "Randomly sampled hits, by a person's mark.")
      .Value(risk.reviews - risk.reviews_wrong, {{"result", "right"}})
      .Value(risk.reviews_wrong, {{"result", "wrong"}});
  out.Family("wrong_reports_total", "Semantic hits that were reported wrong.")
      .Value(risk.reports_wrong);
  out.Family("guard_refusals_total", "Candidates that a guard refused.");
  for (const auto& [guard, refusals] : risk.guard_refusals) out.Value(refusals, {{"guard", guard}});
}

void WriteChecks(Writer& out, const CheckStats& checks) {
  out.Family("checks_total", "Doubtful answers that were worth a check, by its result.")
      .ByLabel("result", kCheckResultNames, checks.results);
  out.Family("check_money_spent_total", "Money spent on checks.").Value(checks.spent.money);
  out.Family("check_tokens_spent_total", "Tokens spent on checks.").ByType(checks.spent.usage);
}

}  // namespace

void AppendFamilies(const Readings& readings, std::vector<prometheus::MetricFamily>& families) {
  Writer out(families);
  WriteTraffic(out, readings.traffic);
  WriteEngine(out, readings.engine);
  WriteRisk(out, readings.risk);
  WriteChecks(out, readings.checks);
  out.Family("cache_limit_bytes", "The limit on the cache's memory.").Value(readings.max_bytes);
  out.Family("receipts", "Receipts held, for the ids of Responses hits.")
      .Value(readings.receipts.entries);
  out.Family("receipt_bytes", "Memory charged to receipts.").Value(readings.receipts.bytes);
  out.Family("pending_requests", "Requests that wait for a lookup or the upstream.")
      .Value(readings.pending_requests);
  out.Family("store_healthy", "0 while writes to the data folder fail.")
      .Value(readings.store_healthy);
  if (readings.fleet_connected) {
    out.Family("fleet_connected", "1 while Redis answers.").Value(*readings.fleet_connected);
  }
  out.Family("build_info", "Always 1. The labels name the release and the embedder.")
      .Value(1, {{"version", REPRISE_VERSION}, {"embedder", readings.embedder}});
}

}  // namespace reprise::server
