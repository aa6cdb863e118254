# Prometheus alert rules for takbridge. docs/api.md shows the scrape job that they expect.
groups:
  - name: takbridge
    rules:
      - alert: TakbridgeDown
        expr: up{job="takbridge"} == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: takbridge does not answer, so reports sent now may be lost. Start it, or check the scrape token.

      - alert: TakbridgeSignalDown
        expr: takbridge_signal_up == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No messages are coming in from Signal. Open the console or run `takbridge check`.

      - alert: TakbridgeStoreNotWritable
        expr: takbridge_store_writable == 0
        labels: {severity: critical}
        annotations:
          summary: Reports cannot be saved. See that DATA_DIR has free space and may be written.

      - alert: TakbridgeReportsWaiting
        expr: takbridge_link_queue_age_seconds > 120
        labels: {severity: critical}
        annotations:
          summary: "Events have waited {{ $value | humanizeDuration }} for {{ $labels.link }}."

      - alert: TakbridgeGaveUp
        expr: increase(takbridge_link_abandoned_total[15m]) > 0 or increase(takbridge_signal_abandoned_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: Something could not be delivered and was given up. The log says for which link or chat.

      - alert: TakbridgeLinkDown
        expr: takbridge_link_up == 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.link }} is down. Run `takbridge check` to see why."

      - alert: TakbridgeAnswersWaiting
        expr: takbridge_signal_queue_age_seconds > 300 or takbridge_signal_rate_limited == 1
        labels: {severity: warning}
        annotations:
          summary: Answers and chat are not getting out to Signal. The console says why.

      - alert: TakbridgeMissedMessages
        expr: increase(takbridge_signal_gaps_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: The bridge was cut off from the Signal API, so messages from that time may need resending.

      - alert: TakbridgeUnreadableFrames
        expr: increase(takbridge_signal_unreadable_frames_total[15m]) > 3
        labels: {severity: warning}
        annotations:
          summary: Signal messages cannot be read. Update the signal-cli-rest-api image.

      - alert: TakbridgeSafetyNumberChanged
        expr: takbridge_signal_changed_safety_numbers > 0
        labels: {severity: warning}
        annotations:
          summary: Someone is cut off until their new safety number is trusted in the console.
