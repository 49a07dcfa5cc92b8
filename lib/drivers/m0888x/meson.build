core_sources += files(
  'blend.c',
  'brightness.c',
  'check.c',
  'currents.c',
  'loops.c',
  'm08888.c',
  'm08889.c',
  'outputs.c',
  'plan.c',
  'poll.c',
  'settings.c',
  'timers.c',
)
core_sources += files('evidence.c')
