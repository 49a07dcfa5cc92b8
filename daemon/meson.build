event_deps = [dependency('libevent_core'), dependency('libevent_extra'), dependency('libevent_pthreads')]
systemd_dep = dependency('libsystemd')

daemon_sources = []
subdir('rpc')
subdir('monitor')
