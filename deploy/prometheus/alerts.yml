groups:
  - name: reprise
    rules:
      # The low end of the interval, so that thin evidence wakes nobody.
      - alert: RepriseOverWrongHitBudget
        expr: reprise_wrong_hit_ratio_low > (reprise_wrong_hit_budget_ratio > 0)
        for: 15m
        labels: {severity: critical}
        annotations:
          summary: At least {{ $value | humanizePercentage }} of semantic hits are wrong, which is over budget.
          description: Read the recent hits on the status page, and give the prompts at fault an exact-only rule.

      # The estimate is over, though the interval may still reach down to the budget.
      - alert: RepriseStandingOverBudget
        expr: >
          reprise_wrong_hit_ratio
          and ignoring (standing) reprise_wrong_hit_standing{standing="over_budget"} == 1
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: The evidence puts wrong hits at {{ $value | humanizePercentage }}, which is over budget.
          description: Review hits on the status page to see which prompts are at fault.

      # A new or quiet proxy is unverified too, so this waits for a day of real traffic.
      - alert: RepriseStandingUnverified
        expr: >
          reprise_reviews_to_settle
          and ignoring (standing) reprise_wrong_hit_standing{standing="unverified"} == 1
          and reprise_wrong_hit_budget_ratio > 0
          and ignoring (outcome) increase(reprise_requests_total{outcome="semantic"}[1d]) > 100
        for: 1d
        labels: {severity: warning}
        annotations:
          summary: Nothing shows that wrong hits are within the budget. About {{ $value }} reviews would settle it.
          description: Mark hits with `reprise review` or on the status page, or use an LLM judge.

      - alert: RepriseJudgeTooWeak
        expr: reprise_judge_too_weak == 1
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: The judge cannot tell answers apart, so wrong hits are not being measured.
          description: Use an LLM judge, or have clients report wrong answers.

      # Each is absorbed, but costs savings. A refused request has an alert of its own.
      - alert: RepriseFallingBack
        expr: rate(reprise_fallbacks_total{reason!="request_refused"}[5m]) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: The proxy keeps falling back ({{ $labels.reason }}).
          description: Its log gives the cause.

      - alert: RepriseRefusingRequests
        expr: rate(reprise_fallbacks_total{reason="request_refused"}[2m]) > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: The proxy is overloaded, and refuses requests.
          description: Add processors or replicas, or look for a slow upstream.

      # A 4xx other than 429 is the caller's own fault.
      - alert: RepriseUpstreamErrors
        expr: >
          sum without (kind) (rate(reprise_upstream_errors_total{kind!="client_error"}[5m]))
          / sum without (outcome) (rate(reprise_requests_total{outcome=~"miss|audit|bypass"}[5m]))
          > 0.05
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "{{ $value | humanizePercentage }} of upstream calls fail."
          description: reprise_upstream_errors_total gives the kind.

      - alert: RepriseStoreFailing
        expr: reprise_store_healthy == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: Writes to the data folder fail, so a restart would lose new answers.
          description: The disk may be full.

      - alert: RepriseFleetDisconnected
        expr: reprise_fleet_connected == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: This replica cannot reach Redis.
          description: It goes on alone, and hears of no purge until it has caught up.

      - alert: RepriseDown
        expr: up{job="reprise"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: The proxy does not answer on its admin port.
          description: Its clients cannot reach the upstream through it.
