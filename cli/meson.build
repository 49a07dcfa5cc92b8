cli_sources = files(
  'arguments.c', 'candidates.c', 'change.c', 'check.c', 'complete.c', 'errors.c', 'events.c', 'help.c',
  'history.c', 'main.c', 'members.c', 'output.c', 'plot.c', 'query.c', 'reg.c', 'remote.c', 'sim.c',
  'status.c', 'table.c', 'values.c', 'verbs.c', 'verbs_offline.c',
)

cli_sources += files('describe.c', 'schema.c', 'validate.c')

cli_sources += files('balance.c', 'lut.c', 'lut_svg.c')

cli_sources += files('eeprom.c', 'import.c')

ledctl = executable('ledctl', cli_sources, dependencies: [core_dep, client_dep], install: true)

# bash-completion also looks for NAME.bash, which leaves the plain name free for ledmon's ledctl.
install_data('completion/ledctl.bash', install_dir: get_option('datadir') / 'bash-completion/completions')
# Debian's zsh looks in a folder of its own for what packages install.
zsh_folder = prefix == '/usr' ? 'vendor-completions' : 'site-functions'
install_data('completion/_ledctl', install_dir: get_option('datadir') / 'zsh' / zsh_folder)
