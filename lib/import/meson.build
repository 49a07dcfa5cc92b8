core_sources += files(
  'builtins.c', 'capture.c', 'commands.c', 'dump.c', 'flow.c', 'hidden.c', 'i2cset.c', 'import.c', 'pairs.c',
  'replay.c', 'script.c', 'transcript.c', 'tokens.c', 'variables.c', 'words.c',
)
