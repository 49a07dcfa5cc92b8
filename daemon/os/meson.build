daemon_sources += files('bus_handle.c', 'clock.c', 'disk.c', 'line.c', 'log.c', 'loop.c', 'service.c', 'threads.c', 'worker.c')
