board_sources = files(
  'adopt.c', 'alarms.c', 'change.c', 'change_report.c', 'devices.c', 'load.c', 'pins.c', 'process.c', 'profile_load.c',
  'queue.c', 'recall.c', 'reload.c', 'result.c', 'sensor.c', 'show.c', 'slot.c', 'step.c', 'turn.c',
)
