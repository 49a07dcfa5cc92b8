daemon_sources += files('events.c', 'history.c', 'http.c', 'log.c', 'metrics.c', 'status.c')
