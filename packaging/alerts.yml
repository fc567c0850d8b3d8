# Prometheus alert rules for Fairlane nodes. Name this file under `rule_files`, and scrape the nodes
# as the job `fairlane`.
groups:
  - name: fairlane
    rules:
      - alert: FairlaneDown
        expr: up{job="fairlane"} == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} does not answer."
          runbook: docs/operating.md#the-node-has-stopped

      - alert: FairlaneStalled
        expr: fairlane_stalled == 1
        for: 30s
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot get transactions executed and finalized."
          runbook: docs/operating.md#transactions-do-not-execute

      # It does not rest on the node's own checks, and so also covers older releases.
      - alert: FairlaneFinalityStalled
        expr: >-
          changes(substrate_block_height{status="finalized"}[2m]) == 0
          and on (job, instance) fairlane_signing
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} finalizes no block."
          runbook: docs/operating.md#finality-has-stalled

      - alert: FairlaneValidatorUnreachable
        expr: fairlane_linked == 0 and on (job, instance) fairlane_signing == 1
        for: 2m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has no link to the validator of lane {{ $labels.lane }}."
          runbook: docs/operating.md#a-link-is-missing

      - alert: FairlaneKeyMissing
        expr: fairlane_problem{check="keys"} == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot use one of its keys."
          runbook: docs/operating.md#a-key-is-missing

      - alert: FairlaneClockWrong
        expr: fairlane_problem{check="clocks"} == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} and its peers disagree about the time."
          runbook: docs/operating.md#a-clock-is-wrong

      - alert: FairlaneDiskLow
        expr: fairlane_problem{check="disk"} == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} will soon stop for want of disk space."
          runbook: docs/operating.md#the-disk-is-nearly-full

      - alert: FairlaneUnhealthy
        expr: fairlane_problem{check=~"node|links|lanes|finality"} == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} fails the doctor's check of its {{ $labels.check }}."
          runbook: docs/operating.md#the-doctor

      - alert: FairlaneNoReactionLost
        expr: >-
          fairlane_no_reaction == 0
          and on (job, instance) fairlane_signing == 1
          and on (job, instance) fairlane_linked
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "No reaction does not hold for the clients of {{ $labels.instance }}."
          runbook: docs/no-reaction.md#whether-it-holds
