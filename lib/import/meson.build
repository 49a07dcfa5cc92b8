core_sources += files(
  'capture.c', 'dump.c', 'i2cset.c', 'import.c', 'pairs.c', 'replay.c', 'script.c', 'tokens.c', 'words.c',
)
