cli_sources = files(
  'arguments.c', 'errors.c', 'help.c', 'main.c', 'members.c', 'output.c', 'plot.c', 'table.c', 'verbs.c',
  'verbs_offline.c',
)

# validate, describe, schema

# lut, balance

cli_sources += files('eeprom.c', 'import.c')

ledctl = executable('ledctl', cli_sources, dependencies: core_dep, install: true)
