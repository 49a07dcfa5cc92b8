core_sources += files(
  'builtins.c', 'capture.c', 'commands.c', 'dump.c', 'flow.c', 'hidden.c', 'i2cset.c', 'import.c', 'pairs.c',
  'replay.c', 'script.c', 'session.c', 'tokens.c', 'variables.c', 'words.c',
)
