# Prometheus alert rules for Fairlane nodes. Name this file under `rule_files`, and scrape the nodes
# as the job `fairlane`.
groups:
  - name: fairlane
    rules:
      # Without the job, no other alert could fire.
      - alert: FairlaneNotScraped
        expr: absent(up{job="fairlane"})
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: Prometheus scrapes no node as the job fairlane.
          runbook: docs/operating.md#metrics-and-alerts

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

      # It does not rest on the node's own checks.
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

      - alert: FairlaneOrderingOff
        expr: fairlane_problem{check="switch"} == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} is on a chain that should order fairly, and does not."
          runbook: docs/operating.md#fair-ordering-is-off

      - alert: FairlaneClockWrong
        expr: fairlane_problem{check="clocks"} == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} and its peers disagree about the time."
          runbook: docs/operating.md#a-clock-is-wrong

      # On a small disk, the share alone would warn later than FairlaneDiskLow.
      - alert: FairlaneDiskFilling
        expr: >-
          fairlane_disk_free_bytes < 0.15 * fairlane_disk_size_bytes
          or fairlane_disk_free_bytes < 5 * 2^30
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has {{ $value | humanize1024 }}B of disk space left."
          runbook: docs/operating.md#the-disk-is-nearly-full

      # A new node fills its disk fast while it catches up, so a disk that is half empty is left alone.
      - alert: FairlaneDiskWillFill
        expr: >-
          predict_linear(fairlane_disk_free_bytes[6h], 3 * 86400) < 0
          and fairlane_disk_free_bytes < 0.5 * fairlane_disk_size_bytes
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} will fill its disk within three days at this pace."
          runbook: docs/operating.md#the-disk-is-nearly-full

      - alert: FairlaneDiskLow
        expr: fairlane_problem{check="disk"} == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} will soon stop for want of disk space."
          runbook: docs/operating.md#the-disk-is-nearly-full

      - alert: FairlaneUnhealthy
        expr: fairlane_problem{check=~"node|links|lanes|finality|runtime"} == 1
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} fails the doctor's check of its {{ $labels.check }}."
          runbook: docs/operating.md#the-doctor

      - alert: FairlaneLaneClosed
        expr: fairlane_lane_closed == 1
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} sees that lane {{ $labels.lane }} is closed for a void microblock."
          runbook: docs/receipts.md#a-closed-lane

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
