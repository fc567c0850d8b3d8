# For `promtool test rules`. A case without `exp_alerts` expects none.
rule_files: [alerts.yml]
evaluation_interval: 15s
tests:
  - name: a restart is no outage
    interval: 15s
    input_series:
      - series: up{job="fairlane", instance="a"}
        values: 1 0 0 1x4 0x20
    alert_rule_test:
      - alertname: FairlaneDown
        eval_time: 30s
      - alertname: FairlaneDown
        eval_time: 4m
        exp_alerts:
          - exp_labels: { job: fairlane, instance: a, severity: critical }
            exp_annotations:
              summary: a does not answer.
              runbook: docs/operating.md#the-node-has-stopped

  - name: the job has another name
    interval: 15s
    input_series:
      - series: up{job="substrate", instance="a"}
        values: 1x20
    alert_rule_test:
      - alertname: FairlaneNotScraped
        eval_time: 3m
        exp_alerts: &not-scraped
          - exp_labels: { job: fairlane, severity: critical }
            exp_annotations:
              summary: Prometheus scrapes no node as the job fairlane.
              runbook: docs/operating.md#metrics-and-alerts

  - name: the job's node is down, and then the job is removed
    interval: 15s
    input_series:
      - series: up{job="fairlane", instance="a"}
        values: 0x20 stale
    alert_rule_test:
      - alertname: FairlaneNotScraped
        eval_time: 5m
      - alertname: FairlaneNotScraped
        eval_time: 8m
        exp_alerts: *not-scraped

  - name: a large disk, a small one, and one with room
    interval: 1m
    input_series:
      - series: fairlane_disk_size_bytes{job="fairlane", instance="large"}
        values: 1000e9x60
      - series: fairlane_disk_free_bytes{job="fairlane", instance="large"}
        values: 160e9x20 107374182400x40
      - series: fairlane_disk_size_bytes{job="fairlane", instance="small"}
        values: 10e9x60
      - series: fairlane_disk_free_bytes{job="fairlane", instance="small"}
        values: 6e9x20 4294967296x40
      - series: fairlane_disk_size_bytes{job="fairlane", instance="roomy"}
        values: 1000e9x60
      - series: fairlane_disk_free_bytes{job="fairlane", instance="roomy"}
        values: 160e9x60
    alert_rule_test:
      - alertname: FairlaneDiskFilling
        eval_time: 25m
      - alertname: FairlaneDiskFilling
        eval_time: 35m
        exp_alerts:
          - exp_labels: { job: fairlane, instance: large, severity: warning }
            exp_annotations:
              summary: large has 100GiB of disk space left.
              runbook: docs/operating.md#the-disk-is-nearly-full
          - exp_labels: { job: fairlane, instance: small, severity: warning }
            exp_annotations:
              summary: small has 4GiB of disk space left.
              runbook: docs/operating.md#the-disk-is-nearly-full

  - name: disks that last two days, four days, and two days but are nearly empty
    interval: 1m
    input_series:
      - series: fairlane_disk_size_bytes{job="fairlane", instance="fast"}
        values: 1000e9x60
      - series: fairlane_disk_free_bytes{job="fairlane", instance="fast"}
        values: 400e9-140e6x60
      - series: fairlane_disk_size_bytes{job="fairlane", instance="slow"}
        values: 1000e9x60
      - series: fairlane_disk_free_bytes{job="fairlane", instance="slow"}
        values: 400e9-70e6x60
      - series: fairlane_disk_size_bytes{job="fairlane", instance="new"}
        values: 1000e9x60
      - series: fairlane_disk_free_bytes{job="fairlane", instance="new"}
        values: 900e9-310e6x60
    alert_rule_test:
      - alertname: FairlaneDiskWillFill
        eval_time: 20m
      - alertname: FairlaneDiskWillFill
        eval_time: 40m
        exp_alerts:
          - exp_labels: { job: fairlane, instance: fast, severity: warning }
            exp_annotations:
              summary: fast will fill its disk within three days at this pace.
              runbook: docs/operating.md#the-disk-is-nearly-full

  - name: a stall
    interval: 15s
    input_series:
      - series: fairlane_stalled{job="fairlane", instance="a"}
        values: 0x4 1x20
    alert_rule_test:
      - alertname: FairlaneStalled
        eval_time: 1m
      - alertname: FairlaneStalled
        eval_time: 2m
        exp_alerts:
          - exp_labels: { job: fairlane, instance: a, severity: critical }
            exp_annotations:
              summary: a cannot get transactions executed and finalized.
              runbook: docs/operating.md#transactions-do-not-execute

  - name: finality stops, here and on another chain's node
    interval: 15s
    input_series:
      - series: substrate_block_height{job="fairlane", instance="a", status="finalized"}
        values: 0+15x20 300x40
      - series: substrate_block_height{job="fairlane", instance="a", status="best"}
        values: 0+15x60
      - series: fairlane_signing{job="fairlane", instance="a"}
        values: 0x60
      - series: substrate_block_height{job="other", instance="b", status="finalized"}
        values: 7x60
    alert_rule_test:
      - alertname: FairlaneFinalityStalled
        eval_time: 6m
      - alertname: FairlaneFinalityStalled
        eval_time: 9m
        exp_alerts:
          - exp_labels: { job: fairlane, instance: a, status: finalized, severity: critical }
            exp_annotations:
              summary: a finalizes no block.
              runbook: docs/operating.md#finality-has-stalled

  - name: a validator loses a link, and then its lane
    interval: 15s
    input_series:
      - series: fairlane_signing{job="fairlane", instance="a"}
        values: 1x20 0x20
      - series: fairlane_linked{job="fairlane", instance="a", lane="0"}
        values: 1x40
      - series: fairlane_linked{job="fairlane", instance="a", lane="3"}
        values: 1x4 0x36
    alert_rule_test:
      - alertname: FairlaneValidatorUnreachable
        eval_time: 2m
      - alertname: FairlaneValidatorUnreachable
        eval_time: 4m
        exp_alerts:
          - exp_labels: { job: fairlane, instance: a, lane: "3", severity: warning }
            exp_annotations:
              summary: a has no link to the validator of lane 3.
              runbook: docs/operating.md#a-link-is-missing
      - alertname: FairlaneValidatorUnreachable
        eval_time: 9m

  - name: each check has its alert
    interval: 15s
    input_series:
      - series: fairlane_problem{job="fairlane", instance="a", check="keys"}
        values: 0x48 1x60
      - series: fairlane_problem{job="fairlane", instance="a", check="clocks"}
        values: 0x48 1x60
      - series: fairlane_problem{job="fairlane", instance="a", check="disk"}
        values: 0x48 1x60
      - series: fairlane_problem{job="fairlane", instance="a", check="lanes"}
        values: 0x48 1x60
      - series: fairlane_problem{job="fairlane", instance="a", check="links"}
        values: 0x108
    alert_rule_test:
      - alertname: FairlaneKeyMissing
        eval_time: 13m
      - alertname: FairlaneKeyMissing
        eval_time: 25m
        exp_alerts:
          - exp_labels: { job: fairlane, instance: a, check: keys, severity: critical }
            exp_annotations:
              summary: a cannot use one of its keys.
              runbook: docs/operating.md#a-key-is-missing
      - alertname: FairlaneClockWrong
        eval_time: 13m
      - alertname: FairlaneClockWrong
        eval_time: 25m
        exp_alerts:
          - exp_labels: { job: fairlane, instance: a, check: clocks, severity: warning }
            exp_annotations:
              summary: a and its peers disagree about the time.
              runbook: docs/operating.md#a-clock-is-wrong
      - alertname: FairlaneDiskLow
        eval_time: 13m
      - alertname: FairlaneDiskLow
        eval_time: 25m
        exp_alerts:
          - exp_labels: { job: fairlane, instance: a, check: disk, severity: critical }
            exp_annotations:
              summary: a will soon stop for want of disk space.
              runbook: docs/operating.md#the-disk-is-nearly-full
      - alertname: FairlaneUnhealthy
        eval_time: 13m
      - alertname: FairlaneUnhealthy
        eval_time: 25m
        exp_alerts:
          - exp_labels: { job: fairlane, instance: a, check: lanes, severity: warning }
            exp_annotations:
              summary: a fails the doctor's check of its lanes.
              runbook: docs/operating.md#the-doctor

  - name: A switch takes a minute, and later fair ordering falls back
    interval: 15s
    input_series:
      - series: fairlane_problem{job="fairlane", instance="a", check="switch"}
        values: 1x4 0x34 1x39 0x20
    alert_rule_test:
      - alertname: FairlaneOrderingOff
        eval_time: 1m
      - alertname: FairlaneOrderingOff
        eval_time: 14m
      - alertname: FairlaneOrderingOff
        eval_time: 16m
        exp_alerts:
          - exp_labels: { job: fairlane, instance: a, check: switch, severity: critical }
            exp_annotations:
              summary: a is on a chain that should order fairly, and does not.
              runbook: docs/operating.md#fair-ordering-is-off
      - alertname: FairlaneOrderingOff
        eval_time: 21m

  - name: The runtime lacks a safeguard
    interval: 15s
    input_series:
      - series: fairlane_problem{job="fairlane", instance="a", check="runtime"}
        values: 1x60
    alert_rule_test:
      - alertname: FairlaneUnhealthy
        eval_time: 11m
        exp_alerts:
          - exp_labels: { job: fairlane, instance: a, check: runtime, severity: warning }
            exp_annotations:
              summary: a fails the doctor's check of its runtime.
              runbook: docs/operating.md#the-doctor

  - name: A lane is closed, and then reopened
    interval: 15s
    input_series:
      - series: fairlane_lane_closed{job="fairlane", instance="a", lane="1"}
        values: 0x60
      - series: fairlane_lane_closed{job="fairlane", instance="a", lane="2"}
        values: 0x8 1x20 0x30
    alert_rule_test:
      - alertname: FairlaneLaneClosed
        eval_time: 2m
      - alertname: FairlaneLaneClosed
        eval_time: 4m
        exp_alerts:
          - exp_labels: { job: fairlane, instance: a, lane: "2", severity: warning }
            exp_annotations:
              summary: a sees that lane 2 is closed for a void microblock.
              runbook: docs/receipts.md#a-closed-lane
      - alertname: FairlaneLaneClosed
        eval_time: 9m

  - name: No reaction is lost, and then fair ordering is switched off
    interval: 15s
    input_series:
      - series: fairlane_no_reaction{job="fairlane", instance="a"}
        values: 1x8 0x120
      - series: fairlane_signing{job="fairlane", instance="a"}
        values: 1x128
      - series: fairlane_linked{job="fairlane", instance="a", lane="0"}
        values: 1x60 stale
    alert_rule_test:
      - alertname: FairlaneNoReactionLost
        eval_time: 11m
      - alertname: FairlaneNoReactionLost
        eval_time: 14m
        exp_alerts:
          - exp_labels: { job: fairlane, instance: a, severity: warning }
            exp_annotations:
              summary: No reaction does not hold for the clients of a.
              runbook: docs/no-reaction.md#whether-it-holds
      - alertname: FairlaneNoReactionLost
        eval_time: 30m
