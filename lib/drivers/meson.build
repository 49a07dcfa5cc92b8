core_sources += files('registry.c')

# As in registry.c; each gets a JSON Schema and a manual page.
chip_names = ['lds8160', 'm08888', 'm08889', 'm08035', 'm08045']

foreach folder : ['lds8160', 'm0888x', 'm080x5']
  subdir(folder)
endforeach
