cli_sources += files(
  'companion.c', 'confirm.c', 'curve.c', 'demo.c', 'report.c', 'scan.c', 'selftest.c', 'table.c',
)

# `scan` and `demo` run programs of their own, which are installed here.
companion_dir = prefix / get_option('libexecdir') / 'ledctl'
companion_config = configuration_data()
companion_config.set_quoted('LEDCTL_COMPANION_DIR', companion_dir)
configure_file(output: 'companion_config.h', configuration: companion_config)

scanner_sources = files('scanner.c')
demo_template = files('../../demo/ledctl-demo.in')
# The script has these folders between single quotes.
configure_file(input: demo_template, output: 'ledctl-demo', install_dir: companion_dir,
               install_mode: 'rwxr-xr-x', configuration: {
  'BINDIR': (prefix / get_option('bindir')).replace('\'', '\'"\'"\''),
  'SBINDIR': (prefix / get_option('sbindir')).replace('\'', '\'"\'"\''),
  'EXAMPLES': (prefix / get_option('datadir') / 'ledctl/examples').replace('\'', '\'"\'"\''),
})
