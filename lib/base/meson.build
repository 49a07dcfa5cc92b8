core_sources += files('error.c', 'nearest.c', 'report.c', 'util.c')
