core_sources += files('describe.c', 'reference.c', 'schema.c')
