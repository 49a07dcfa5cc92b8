# Alert rules for ledctld.
groups:
  - name: ledctl
    rules:
      - alert: LedctlDaemonDown
        expr: up{job="ledctl"} == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: "ledctld on {{ $labels.instance }} does not answer"

      # Not by state, so that a chip that alternates between two faults still alerts.
      - alert: LedctlDeviceDown
        expr: ledctl_device_up == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }} is not ok; ledctl status gives the reason"

      - alert: LedctlOutputTripped
        expr: ledctl_device_output{output="tripped"} == 1
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }} has tripped, and is dark"

      - alert: LedctlAlarmCritical
        expr: ledctl_alarm_critical == 1
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }} has the alarm {{ $labels.alarm }}"

      - alert: LedctlAlarmWarning
        expr: ledctl_alarm_critical == 0
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }} has the alarm {{ $labels.alarm }}"

      # Catches faults that come and go between two scrapes.
      - alert: LedctlAlarmRecurring
        expr: increase(ledctl_alarm_raised_total[15m]) > 3
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }} keeps raising {{ $labels.alarm }}"

      # The alarm clears after 10 s, so it may be over before the next scrape.
      - alert: LedctlInputUnstable
        expr: >-
          ledctl_alarm_critical{alarm=~"in[0-3][.]unstable"}
          or increase(ledctl_alarm_raised_total{alarm=~"in[0-3][.]unstable"}[15m]) > 0
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }} raised {{ $labels.alarm }}; check that cable"

      # The daemon ends the excess within two polls, so a scrape seldom meets the alarm itself.
      - alert: LedctlOverLimit
        expr: increase(ledctl_alarm_raised_total{alarm="over_limit"}[15m]) > 0
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }} was found above max_current_ma"

      - alert: LedctlRemovedDeviceLit
        expr: ledctl_removed_devices_lit > 0
        labels:
          severity: critical
        annotations:
          summary: "A device that left the config on {{ $labels.instance }} could not be switched off"

      - alert: LedctlFailedOver
        expr: increase(ledctl_failovers_total[15m]) > 0
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }} has moved to another input"

      - alert: LedctlRepairsRecurring
        expr: increase(ledctl_repairs_total[15m]) > 3
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.device }} on {{ $labels.instance }} keeps losing its settings"

      - alert: LedctlBusErrors
        expr: rate(ledctl_bus_errors_total[5m]) > 0.05 and ledctl_device_up == 1
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "Transfers to {{ $labels.device }} on {{ $labels.instance }} keep failing"

      - alert: LedctlStateNotSaved
        expr: ledctl_device_saved == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Changes to {{ $labels.device }} on {{ $labels.instance }} would not survive a restart"
