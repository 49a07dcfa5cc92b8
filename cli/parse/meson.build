cli_sources += files(
  'arguments.c',
  'duration.c',
)
