status_sources = files('history.c', 'status.c')
daemon_sources += files('events.c', 'http.c', 'metrics.c')
