# Each rule at a time when it must be quiet, and at one when it must fire.
rule_files:
  - ledctl.rules.yml

tests:
  # A daemon that stops answering
  - interval: 1m
    input_series:
      - {series: 'up{job="ledctl",instance="b"}', values: 1 0x9}
      - {series: 'up{job="node",instance="b"}', values: 0x10}
    alert_rule_test:
      - {alertname: LedctlDaemonDown, eval_time: 2m}
      - alertname: LedctlDaemonDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, job: ledctl, instance: b}
            exp_annotations: {summary: 'ledctld on b does not answer'}

  # A device that goes away
  - interval: 1m
    input_series:
      - {series: 'ledctl_device_up{instance="b",device="engine"}', values: 1 0x9}
    alert_rule_test:
      - {alertname: LedctlDeviceDown, eval_time: 1m}
      - alertname: LedctlDeviceDown
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, instance: b, device: engine}
            exp_annotations: {summary: 'engine on b is not ok; ledctl status gives the reason'}

  # A trip alerts, and an operator's off does not
  - interval: 1m
    input_series:
      - {series: 'ledctl_device_output{instance="b",device="engine",output="tripped"}', values: 0 1}
      - {series: 'ledctl_device_output{instance="b",device="engine",output="off"}', values: 1 0}
    alert_rule_test:
      - {alertname: LedctlOutputTripped, eval_time: 0m}
      - alertname: LedctlOutputTripped
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical, instance: b, device: engine, output: tripped}
            exp_annotations: {summary: 'engine on b has tripped, and is dark'}

  # A standby input that becomes the selected one turns critical
  - interval: 1m
    input_series:
      - {series: 'ledctl_alarm_critical{instance="b",device="engine",alarm="in1.signal_lost"}', values: 0 1}
    alert_rule_test:
      - {alertname: LedctlAlarmCritical, eval_time: 0m}
      - alertname: LedctlAlarmCritical
        eval_time: 1m
        exp_alerts:
          - exp_labels: {severity: critical, instance: b, device: engine, alarm: in1.signal_lost}
            exp_annotations: {summary: 'engine on b has the alarm in1.signal_lost'}

  # A warning that lasts
  - interval: 1m
    input_series:
      - {series: 'ledctl_alarm_critical{instance="b",device="engine",alarm="temperature_warning"}', values: 0x5}
      - {series: 'ledctl_alarm_critical{instance="b",device="engine",alarm="ch0.over_current"}', values: 1x5}
    alert_rule_test:
      - {alertname: LedctlAlarmWarning, eval_time: 1m}
      - alertname: LedctlAlarmWarning
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: warning, instance: b, device: engine, alarm: temperature_warning}
            exp_annotations: {summary: 'engine on b has the alarm temperature_warning'}

  # An alarm that comes and goes between scrapes
  - interval: 1m
    input_series:
      - {series: 'ledctl_alarm_raised_total{instance="b",device="engine",alarm="lock_lost"}', values: 0x15 1+1x9}
    alert_rule_test:
      - {alertname: LedctlAlarmRecurring, eval_time: 16m}
      - alertname: LedctlAlarmRecurring
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, instance: b, device: engine, alarm: lock_lost}
            exp_annotations: {summary: 'engine on b keeps raising lock_lost'}

  # An input that was unstable between two scrapes, one that stays so, and one that was merely lost
  - interval: 1m
    input_series:
      - {series: 'ledctl_alarm_raised_total{instance="b",device="sdi",alarm="in0.unstable"}', values: 0x4 1x30}
      - {series: 'ledctl_alarm_raised_total{instance="b",device="sdi",alarm="in1.unstable"}', values: 0x4 1x30}
      - {series: 'ledctl_alarm_critical{instance="b",device="sdi",alarm="in1.unstable"}', values: _x5 0x30}
      - {series: 'ledctl_alarm_raised_total{instance="b",device="sdi",alarm="in2.signal_lost"}', values: 0x4 1x30}
    alert_rule_test:
      - {alertname: LedctlInputUnstable, eval_time: 4m}
      - alertname: LedctlInputUnstable
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: b, device: sdi, alarm: in0.unstable}
            exp_annotations: {summary: 'sdi on b raised in0.unstable; check that cable'}
          - exp_labels: {severity: warning, instance: b, device: sdi, alarm: in1.unstable}
            exp_annotations: {summary: 'sdi on b raised in1.unstable; check that cable'}
      - alertname: LedctlInputUnstable
        eval_time: 25m
        exp_alerts:
          - exp_labels: {severity: warning, instance: b, device: sdi, alarm: in1.unstable}
            exp_annotations: {summary: 'sdi on b raised in1.unstable; check that cable'}

  # One excess of current that no scrape met
  - interval: 1m
    input_series:
      - {series: 'ledctl_alarm_raised_total{instance="b",device="engine",alarm="over_limit"}', values: 0x4 1x30}
    alert_rule_test:
      - {alertname: LedctlOverLimit, eval_time: 25m}
      - alertname: LedctlOverLimit
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: critical, instance: b, device: engine, alarm: over_limit}
            exp_annotations: {summary: 'engine on b was found above max_current_ma'}

  # A removed device alerts until it has been switched off
  - interval: 1m
    input_series:
      - {series: 'ledctl_removed_devices_lit{instance="b"}', values: 0 1 1 0}
    alert_rule_test:
      - {alertname: LedctlRemovedDeviceLit, eval_time: 3m}
      - alertname: LedctlRemovedDeviceLit
        eval_time: 2m
        exp_alerts:
          - exp_labels: {severity: critical, instance: b}
            exp_annotations: {summary: 'A device that left the config on b could not be switched off'}

  # A failover alerts for a quarter of an hour
  - interval: 1m
    input_series:
      - {series: 'ledctl_failovers_total{instance="b",device="engine"}', values: 0x4 1x30}
    alert_rule_test:
      - {alertname: LedctlFailedOver, eval_time: 25m}
      - alertname: LedctlFailedOver
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: b, device: engine}
            exp_annotations: {summary: 'engine on b has moved to another input'}

  # One repair is no alert, and five are
  - interval: 1m
    input_series:
      - {series: 'ledctl_repairs_total{instance="b",device="engine"}', values: 0x15 1+1x9}
    alert_rule_test:
      - {alertname: LedctlRepairsRecurring, eval_time: 16m}
      - alertname: LedctlRepairsRecurring
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, instance: b, device: engine}
            exp_annotations: {summary: 'engine on b keeps losing its settings'}

  # Bus errors count only for a device that is up
  - interval: 1m
    input_series:
      - {series: 'ledctl_bus_errors_total{instance="b",device="engine"}', values: 0+10x20}
      - {series: 'ledctl_device_up{instance="b",device="engine"}', values: 1x20}
      - {series: 'ledctl_bus_errors_total{instance="b",device="gone"}', values: 0+240x20}
      - {series: 'ledctl_device_up{instance="b",device="gone"}', values: 0x20}
    alert_rule_test:
      - {alertname: LedctlBusErrors, eval_time: 5m}
      - alertname: LedctlBusErrors
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, instance: b, device: engine}
            exp_annotations: {summary: 'Transfers to engine on b keep failing'}

  # A full disk
  - interval: 1m
    input_series:
      - {series: 'ledctl_device_saved{instance="b",device="engine"}', values: 1 0x9}
    alert_rule_test:
      - {alertname: LedctlStateNotSaved, eval_time: 5m}
      - alertname: LedctlStateNotSaved
        eval_time: 6m
        exp_alerts:
          - exp_labels: {severity: warning, instance: b, device: engine}
            exp_annotations: {summary: 'Changes to engine on b would not survive a restart'}
