core_sources += files('buffer.c', 'error.c', 'nearest.c', 'report.c', 'util.c')
