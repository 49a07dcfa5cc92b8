core_sources += files('error.c', 'report.c', 'util.c')
