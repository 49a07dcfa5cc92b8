daemon_sources += files('call.c', 'change.c', 'chip.c', 'config.c', 'methods.c', 'profiles.c', 'read.c', 'sim.c', 'switch.c')
