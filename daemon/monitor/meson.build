daemon_sources += files('events.c', 'history.c', 'http.c', 'metrics.c', 'status.c')
