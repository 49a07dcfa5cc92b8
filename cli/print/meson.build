cli_sources += files(
  'errors.c',
  'json.c',
  'members.c',
  'output.c',
  'table.c',
  'values.c',
)
