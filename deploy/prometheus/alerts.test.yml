# promtool test rules alerts.test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: failing checkpoints fire until they work again, and a blip does not
    interval: 1m
    input_series:
      - series: houseroom_rooms_persist_failed{job="houseroom", instance="a"}
        values: 0 3 3 3 0
      - series: houseroom_rooms_persist_failed{job="houseroom", instance="b"}
        values: 0 0 1 0 0
    alert_rule_test:
      - {eval_time: 1m, alertname: HouseroomCheckpointsFailing, exp_alerts: []}
      - eval_time: 2m
        alertname: HouseroomCheckpointsFailing
        exp_alerts:
          - exp_labels: {severity: critical, job: houseroom, instance: a}
            exp_annotations:
              summary: a cannot save 3 of its rooms. Do not restart it.
      - {eval_time: 4m, alertname: HouseroomCheckpointsFailing, exp_alerts: []}

  - name: an old unsaved change fires, and the periodic wait does not
    interval: 1m
    input_series:
      - series: houseroom_persist_oldest_unpersisted_age_seconds{job="houseroom", instance="a"}
        values: 0 30 90 150 0
      - series: houseroom_persist_oldest_unpersisted_age_seconds{job="houseroom", instance="b"}
        values: 30x4
    alert_rule_test:
      - {eval_time: 2m, alertname: HouseroomUnsavedChangesOld, exp_alerts: []}
      - eval_time: 3m
        alertname: HouseroomUnsavedChangesOld
        exp_alerts:
          - exp_labels: {severity: critical, job: houseroom, instance: a}
            exp_annotations:
              summary: A change on a has been unsaved for 2m 30s.
      - {eval_time: 4m, alertname: HouseroomUnsavedChangesOld, exp_alerts: []}

  - name: a store that stays away fires, and one missed renewal does not
    interval: 1m
    input_series:
      - series: houseroom_store_up{job="houseroom", instance="a"}
        values: 1 0 0 0 1
      - series: houseroom_store_up{job="houseroom", instance="b"}
        values: 1 1 0 1 1
    alert_rule_test:
      - {eval_time: 1m, alertname: HouseroomStoreUnreachable, exp_alerts: []}
      - eval_time: 2m
        alertname: HouseroomStoreUnreachable
        exp_alerts:
          - exp_labels: {severity: critical, job: houseroom, instance: a}
            exp_annotations:
              summary: a cannot renew its lease in PostgreSQL.
      - {eval_time: 4m, alertname: HouseroomStoreUnreachable, exp_alerts: []}

  - name: repeated recoveries fire, and the end of one outage does not
    interval: 1m
    input_series:
      - series: houseroom_persist_retry_latency_seconds_count{job="houseroom", instance="a"}
        values: 0+1x20 20x10
      - series: houseroom_persist_retry_latency_seconds_count{job="houseroom", instance="b"}
        values: 0x13 500x17
    alert_rule_test:
      - {eval_time: 15m, alertname: HouseroomCheckpointsFlapping, exp_alerts: []}
      - eval_time: 16m
        alertname: HouseroomCheckpointsFlapping
        exp_alerts:
          - exp_labels: {severity: warning, job: houseroom, instance: a}
            exp_annotations:
              summary: Checkpoints on a keep failing and recovering.
      - {eval_time: 27m, alertname: HouseroomCheckpointsFlapping, exp_alerts: []}

  - name: one slow checkpoint in twenty fires, and one in a thousand does not
    interval: 1m
    input_series:
      - series: houseroom_checkpoint_duration_seconds_bucket{job="houseroom", instance="a", le="1"}
        values: 0+950x15 14250+1000x10
      - series: houseroom_checkpoint_duration_seconds_bucket{job="houseroom", instance="a", le="2.5"}
        values: 0+1000x26
      - series: houseroom_checkpoint_duration_seconds_bucket{job="houseroom", instance="a", le="+Inf"}
        values: 0+1000x26
      - series: houseroom_checkpoint_duration_seconds_bucket{job="houseroom", instance="b", le="1"}
        values: 0+999x26
      - series: houseroom_checkpoint_duration_seconds_bucket{job="houseroom", instance="b", le="2.5"}
        values: 0+1000x26
      - series: houseroom_checkpoint_duration_seconds_bucket{job="houseroom", instance="b", le="+Inf"}
        values: 0+1000x26
    alert_rule_test:
      - {eval_time: 10m, alertname: HouseroomCheckpointsSlow, exp_alerts: []}
      - eval_time: 11m
        alertname: HouseroomCheckpointsSlow
        exp_alerts:
          - exp_labels: {severity: warning, job: houseroom, instance: a}
            exp_annotations:
              summary: Over 1% of checkpoints on a take more than a second.
      - {eval_time: 25m, alertname: HouseroomCheckpointsSlow, exp_alerts: []}

  - name: a fenced room fires for ten minutes
    interval: 1m
    input_series:
      - series: houseroom_rooms_fenced_total{job="houseroom", instance="a"}
        values: 0x4 1x30
      - series: houseroom_rooms_fenced_total{job="houseroom", instance="b"}
        values: 7x35
    alert_rule_test:
      - {eval_time: 4m, alertname: HouseroomRoomsFenced, exp_alerts: []}
      - eval_time: 5m
        alertname: HouseroomRoomsFenced
        exp_alerts:
          - exp_labels: {severity: warning, job: houseroom, instance: a}
            exp_annotations:
              summary: a lost rooms to another process.
      - {eval_time: 16m, alertname: HouseroomRoomsFenced, exp_alerts: []}

  - name: an unreadable room fires for ten minutes
    interval: 1m
    input_series:
      - series: houseroom_room_open_failures_total{job="houseroom", instance="a"}
        values: 0x4 1x30
      - series: houseroom_room_open_failures_total{job="houseroom", instance="b"}
        values: 7x35
    alert_rule_test:
      - {eval_time: 4m, alertname: HouseroomRoomUnreadable, exp_alerts: []}
      - eval_time: 5m
        alertname: HouseroomRoomUnreadable
        exp_alerts:
          - exp_labels: {severity: critical, job: houseroom, instance: a}
            exp_annotations:
              summary: a cannot open a stored room.
      - {eval_time: 16m, alertname: HouseroomRoomUnreadable, exp_alerts: []}

  - name: a crashed room fires for ten minutes
    interval: 1m
    input_series:
      - series: houseroom_room_crashes_total{job="houseroom", instance="a"}
        values: 0x4 1x30
      - series: houseroom_room_crashes_total{job="houseroom", instance="b"}
        values: 7x35
    alert_rule_test:
      - {eval_time: 4m, alertname: HouseroomRoomCrashed, exp_alerts: []}
      - eval_time: 5m
        alertname: HouseroomRoomCrashed
        exp_alerts:
          - exp_labels: {severity: warning, job: houseroom, instance: a}
            exp_annotations:
              summary: A room on a panicked, and dropped its unsaved changes.
      - {eval_time: 16m, alertname: HouseroomRoomCrashed, exp_alerts: []}

  - name: a stalled thread fires until it runs again
    interval: 1m
    input_series:
      - series: houseroom_room_threads_stalled{job="houseroom", instance="a"}
        values: 0 1 0
    alert_rule_test:
      - {eval_time: 0m, alertname: HouseroomRoomThreadStalled, exp_alerts: []}
      - eval_time: 1m
        alertname: HouseroomRoomThreadStalled
        exp_alerts:
          - exp_labels: {severity: critical, job: houseroom, instance: a}
            exp_annotations:
              summary: A room is blocking a thread on a, and the other rooms on it.
      - {eval_time: 2m, alertname: HouseroomRoomThreadStalled, exp_alerts: []}

  - name: a stuck message fires once for all servers, and the wait for a failover does not
    interval: 1m
    input_series:
      - series: houseroom_outbox_oldest_age_seconds{job="houseroom", instance="a"}
        values: 0 70 0 30 90 150 210 0
      - series: houseroom_outbox_oldest_age_seconds{job="houseroom", instance="b"}
        values: 0 69 0 29 89 149 209 0
    alert_rule_test:
      - {eval_time: 1m, alertname: HouseroomMessagesStuck, exp_alerts: []}
      - {eval_time: 5m, alertname: HouseroomMessagesStuck, exp_alerts: []}
      - eval_time: 6m
        alertname: HouseroomMessagesStuck
        exp_alerts:
          - exp_labels: {severity: critical, job: houseroom}
            exp_annotations:
              summary: A message between rooms has waited for 3m 30s.
      - {eval_time: 7m, alertname: HouseroomMessagesStuck, exp_alerts: []}

  - name: a dropped message fires for ten minutes, and a returned one does not
    interval: 1m
    input_series:
      - series: houseroom_messages_total{job="houseroom", instance="a", outcome="dropped"}
        values: 0x4 1x30
      - series: houseroom_messages_total{job="houseroom", instance="a", outcome="returned"}
        values: 0+1x35
    alert_rule_test:
      - {eval_time: 4m, alertname: HouseroomMessagesDropped, exp_alerts: []}
      - eval_time: 5m
        alertname: HouseroomMessagesDropped
        exp_alerts:
          - exp_labels: {severity: warning, job: houseroom, instance: a, outcome: dropped}
            exp_annotations:
              summary: a dropped a returned message that no room took back.
      - {eval_time: 16m, alertname: HouseroomMessagesDropped, exp_alerts: []}

  - name: a dead server fires, and a restart or another job does not
    interval: 1m
    input_series:
      - series: up{job="houseroom", instance="a"}
        values: 1 0 0 0 1
      - series: up{job="houseroom", instance="b"}
        values: 1 1 0 1 1
      - series: up{job="other", instance="c"}
        values: 0x4
    alert_rule_test:
      - {eval_time: 1m, alertname: HouseroomServerDown, exp_alerts: []}
      - eval_time: 2m
        alertname: HouseroomServerDown
        exp_alerts:
          - exp_labels: {severity: critical, job: houseroom, instance: a}
            exp_annotations:
              summary: a does not answer scrapes.
      - {eval_time: 4m, alertname: HouseroomServerDown, exp_alerts: []}

  - name: a job without targets fires
    interval: 1m
    input_series:
      - series: up{job="houseroom", instance="a"}
        values: 1 1 stale _x7 1
    alert_rule_test:
      - {eval_time: 6m, alertname: HouseroomNotScraped, exp_alerts: []}
      - eval_time: 7m
        alertname: HouseroomNotScraped
        exp_alerts:
          - exp_labels: {severity: critical, job: houseroom}
            exp_annotations:
              summary: Prometheus has no target in the job houseroom.
      - {eval_time: 10m, alertname: HouseroomNotScraped, exp_alerts: []}
