event_deps = [dependency('libevent_core'), dependency('libevent_extra')]

daemon_sources = []
subdir('os')
subdir('rpc')
subdir('monitor')

ledctld = executable('ledctld',
  daemon_sources,
  files(
    'change.c', 'change_profile.c', 'change_report.c', 'daemon.c', 'device.c', 'disk.c', 'exit_outputs.c',
    'fleet.c', 'health.c', 'heat.c', 'load.c', 'main.c', 'methods.c', 'methods_change.c',
    'methods_profiles.c', 'methods_read.c', 'methods_sim.c', 'pin.c', 'record.c', 'reload.c', 'request.c',
    'session.c', 'session_read.c', 'session_write.c', 'settle.c', 'state_file.c', 'store.c', 'ticker.c',
    'wanted.c', 'wire.c', 'worker.c',
  ),
  dependencies: [hardware_dep, event_deps, systemd_dep],
  install: true,
  install_dir: get_option('sbindir'),
)
