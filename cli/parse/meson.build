cli_sources += files(
  'arguments.c',
)
