core_sources += files('json.c', 'scan.c', 'text.c', 'token.c')
