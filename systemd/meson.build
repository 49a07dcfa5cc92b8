# systemd and udev look in lib, whatever libdir is.
install_data('55-ledctl.rules', install_dir: 'lib/udev/rules.d')

if not systemd_dep.found()
  subdir_done()
endif

unit_dir = 'lib/systemd/system'

unit_paths = configuration_data()
foreach name, path : {
  'bindir': prefix / get_option('bindir'),
  'sbindir': prefix / get_option('sbindir'),
  'config': config_dir / 'ledctld.json',
}
  unit_paths.set(name, path.replace('%', '%%'))
endforeach

foreach unit : ['ledctld.service', 'ledctld-resume.service']
  configure_file(input: unit + '.in', output: unit, configuration: unit_paths, install_dir: unit_dir)
endforeach
install_data('ledctld.socket', 'ledctld-metrics.socket', install_dir: unit_dir)
install_data('ledctl.sysusers', rename: 'ledctl.conf', install_dir: 'lib/sysusers.d')
