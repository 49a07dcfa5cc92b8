core_sources += files(
  'builtins.c', 'capture.c', 'commands.c', 'devices.c', 'dump.c', 'events.c', 'flow.c', 'hidden.c', 'i2cset.c',
  'i2ctransfer.c', 'import.c', 'pairs.c', 'replay.c', 'script.c', 'tokens.c', 'tools.c', 'transcript.c',
  'variables.c', 'words.c', 'xtrace.c',
)
