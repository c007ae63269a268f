# For `promtool test rules`. In each case the instance "bad" must fire, and no other may.
rule_files: [../../deploy/prometheus/alerts.yml]
evaluation_interval: 1m

tests:
  - name: over budget, but not when the evidence is thin or there is no budget
    interval: 1m
    input_series:
      - {series: 'reprise_wrong_hit_ratio_low{instance="bad"}', values: 0.03+0x20}
      - {series: 'reprise_wrong_hit_budget_ratio{instance="bad"}', values: 0.02+0x20}
      - {series: 'reprise_wrong_hit_ratio{instance="unsure"}', values: 0.05+0x20}
      - {series: 'reprise_wrong_hit_ratio_low{instance="unsure"}', values: 0.01+0x20}
      - {series: 'reprise_wrong_hit_budget_ratio{instance="unsure"}', values: 0.02+0x20}
      - {series: 'reprise_wrong_hit_ratio_low{instance="fixed"}', values: 0.03+0x20}
      - {series: 'reprise_wrong_hit_budget_ratio{instance="fixed"}', values: 0+0x20}
    alert_rule_test:
      - {eval_time: 10m, alertname: RepriseOverWrongHitBudget, exp_alerts: []}
      - eval_time: 20m
        alertname: RepriseOverWrongHitBudget
        exp_alerts:
          - exp_labels: {instance: bad, severity: critical}
            exp_annotations:
              summary: At least 3% of semantic hits are wrong, which is over budget.
              description: Read the recent hits on the status page, and give the prompts at fault an exact-only rule.

  - name: unverified for a day, but not when verified, quiet or without a budget
    interval: 1m
    input_series:
      - {series: 'reprise_reviews_to_settle{instance="bad"}', values: 90+0x1500}
      - {series: 'reprise_wrong_hit_standing{instance="bad",standing="unverified"}', values: 1+0x1500}
      - {series: 'reprise_wrong_hit_budget_ratio{instance="bad"}', values: 0.02+0x1500}
      - {series: 'reprise_requests_total{instance="bad",outcome="semantic"}', values: 0+10x1500}
      - {series: 'reprise_reviews_to_settle{instance="verified"}', values: 90+0x1500}
      - {series: 'reprise_wrong_hit_standing{instance="verified",standing="unverified"}', values: 0+0x1500}
      - {series: 'reprise_wrong_hit_budget_ratio{instance="verified"}', values: 0.02+0x1500}
      - {series: 'reprise_requests_total{instance="verified",outcome="semantic"}', values: 0+10x1500}
      - {series: 'reprise_reviews_to_settle{instance="quiet"}', values: 90+0x1500}
      - {series: 'reprise_wrong_hit_standing{instance="quiet",standing="unverified"}', values: 1+0x1500}
      - {series: 'reprise_wrong_hit_budget_ratio{instance="quiet"}', values: 0.02+0x1500}
      - {series: 'reprise_requests_total{instance="quiet",outcome="semantic"}', values: 0+0.01x1500}
      - {series: 'reprise_reviews_to_settle{instance="fixed"}', values: 90+0x1500}
      - {series: 'reprise_wrong_hit_standing{instance="fixed",standing="unverified"}', values: 1+0x1500}
      - {series: 'reprise_wrong_hit_budget_ratio{instance="fixed"}', values: 0+0x1500}
      - {series: 'reprise_requests_total{instance="fixed",outcome="semantic"}', values: 0+10x1500}
    alert_rule_test:
      - {eval_time: 23h, alertname: RepriseStandingUnverified, exp_alerts: []}
      - eval_time: 25h
        alertname: RepriseStandingUnverified
        exp_alerts:
          - exp_labels: {instance: bad, severity: warning}
            exp_annotations:
              summary: Nothing shows that wrong hits are within the budget. About 90 reviews would settle it.
              description: Mark hits with `reprise review` or on the status page, or use an LLM judge.

  - name: lasting fallbacks, but not a burst or a trickle
    interval: 1m
    input_series:
      - {series: 'reprise_fallbacks_total{instance="bad",reason="embedder_failed"}', values: 0+60x20}
      - {series: 'reprise_fallbacks_total{instance="burst",reason="lookup_shed"}', values: 0+0x12 900+0x8}
      - {series: 'reprise_fallbacks_total{instance="trickle",reason="answer_too_large"}', values: 0+1x20}
      - {series: 'reprise_fallbacks_total{instance="bad",reason="request_refused"}', values: 0+60x20}
      - {series: 'reprise_fallbacks_total{instance="burst",reason="request_refused"}', values: 0+0x12 900+0x8}
    promql_expr_test:
      - expr: ALERTS{alertstate="firing"}
        eval_time: 15m
        exp_samples:
          - labels: ALERTS{alertname="RepriseFallingBack",alertstate="firing",instance="bad",reason="embedder_failed",severity="warning"}
            value: 1
          - labels: ALERTS{alertname="RepriseRefusingRequests",alertstate="firing",instance="bad",reason="request_refused",severity="critical"}
            value: 1

  - name: upstream errors, which hits do not dilute, but not callers' mistakes or silence
    interval: 1m
    input_series:
      - {series: 'reprise_upstream_errors_total{instance="bad",kind="timeout"}', values: 0+4x20}
      - {series: 'reprise_upstream_errors_total{instance="bad",kind="server_error"}', values: 0+4x20}
      - {series: 'reprise_requests_total{instance="bad",outcome="miss"}', values: 0+100x20}
      - {series: 'reprise_requests_total{instance="bad",outcome="exact"}', values: 0+9000x20}
      - {series: 'reprise_upstream_errors_total{instance="careless",kind="client_error"}', values: 0+50x20}
      - {series: 'reprise_requests_total{instance="careless",outcome="miss"}', values: 0+100x20}
      - {series: 'reprise_upstream_errors_total{instance="idle",kind="timeout"}', values: 7+0x20}
      - {series: 'reprise_requests_total{instance="idle",outcome="miss"}', values: 7+0x20}
    alert_rule_test:
      - eval_time: 15m
        alertname: RepriseUpstreamErrors
        exp_alerts:
          - exp_labels: {instance: bad, severity: critical}
            exp_annotations:
              summary: 8% of upstream calls fail.
              description: reprise_upstream_errors_total gives the kind.

  - name: gauges of health
    interval: 1m
    input_series:
      - {series: 'reprise_judge_too_weak{instance="bad"}', values: 1+0x70}
      - {series: 'reprise_judge_too_weak{instance="good"}', values: 0+0x70}
      - {series: 'reprise_wrong_hit_ratio{instance="bad"}', values: 0.03+0x70}
      - {series: 'reprise_wrong_hit_standing{instance="bad",standing="over_budget"}', values: 1+0x70}
      - {series: 'reprise_wrong_hit_ratio{instance="unsure"}', values: 0.03+0x70}
      - {series: 'reprise_wrong_hit_standing{instance="unsure",standing="over_budget"}', values: 0+0x70}
      - {series: 'reprise_store_healthy{instance="bad"}', values: 0+0x70}
      - {series: 'reprise_store_healthy{instance="good"}', values: 1+0x70}
      - {series: 'reprise_fleet_connected{instance="bad"}', values: 0+0x70}
      - {series: 'reprise_fleet_connected{instance="good"}', values: 1+0x70}
      - {series: 'up{instance="bad",job="reprise"}', values: 0+0x70}
      - {series: 'up{instance="good",job="reprise"}', values: 1+0x70}
      - {series: 'up{instance="other",job="other"}', values: 0+0x70}
    promql_expr_test:
      - expr: count by (alertname, instance) (ALERTS{alertstate="firing"})
        eval_time: 70m
        exp_samples:
          - {labels: '{alertname="RepriseJudgeTooWeak",instance="bad"}', value: 1}
          - {labels: '{alertname="RepriseStandingOverBudget",instance="bad"}', value: 1}
          - {labels: '{alertname="RepriseStoreFailing",instance="bad"}', value: 1}
          - {labels: '{alertname="RepriseFleetDisconnected",instance="bad"}', value: 1}
          - {labels: '{alertname="RepriseDown",instance="bad"}', value: 1}
