# docs/operations.md says what to do about each. The scrape job must be named "houseroom".
groups:
  - name: houseroom
    rules:
      - alert: HouseroomCheckpointsFailing
        expr: houseroom_rooms_persist_failed > 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot save {{ $value }} of its rooms. Do not restart it."

      # Twice the default persistence.periodic_ms.
      - alert: HouseroomUnsavedChangesOld
        expr: houseroom_persist_oldest_unpersisted_age_seconds > 60
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "A change on {{ $labels.instance }} has been unsaved for {{ $value | humanizeDuration }}."

      - alert: HouseroomStoreUnreachable
        expr: houseroom_store_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot renew its lease in PostgreSQL."

      # The count rises with each recovery, so one outage does not keep this true for long enough.
      - alert: HouseroomCheckpointsFlapping
        expr: increase(houseroom_persist_retry_latency_seconds_count[5m]) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "Checkpoints on {{ $labels.instance }} keep failing and recovering."

      - alert: HouseroomCheckpointsSlow
        expr: histogram_quantile(0.99, rate(houseroom_checkpoint_duration_seconds_bucket[5m])) > 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Over 1% of checkpoints on {{ $labels.instance }} take more than a second."

      - alert: HouseroomRoomsFenced
        expr: increase(houseroom_rooms_fenced_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} lost rooms to another process."

      - alert: HouseroomRoomUnreadable
        expr: increase(houseroom_room_open_failures_total[10m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot open a stored room."

      - alert: HouseroomRoomCrashed
        expr: increase(houseroom_room_crashes_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "A room on {{ $labels.instance }} panicked, and dropped its unsaved changes."

      - alert: HouseroomRoomThreadStalled
        expr: houseroom_room_threads_stalled > 0
        labels: {severity: critical}
        annotations:
          summary: "A room is blocking a thread on {{ $labels.instance }}, and the other rooms on it."

      # Every server reports the same backlog, so they share one alert.
      - alert: HouseroomMessagesStuck
        expr: max by (job) (houseroom_outbox_oldest_age_seconds) > 60
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "A message between rooms has waited for {{ $value | humanizeDuration }}."

      - alert: HouseroomMessagesDropped
        expr: increase(houseroom_messages_total{outcome="dropped"}[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} dropped a returned message that no room took back."

      - alert: HouseroomServerDown
        expr: up{job="houseroom"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer scrapes."

      - alert: HouseroomNotScraped
        expr: absent(up{job="houseroom"})
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Prometheus has no target in the job houseroom."
