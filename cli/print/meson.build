cli_sources += files(
  'errors.c',
  'members.c',
  'output.c',
  'table.c',
  'values.c',
)
