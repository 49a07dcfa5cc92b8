core_sources += files('registry.c')

foreach folder : ['lds8160', 'm0888x', 'm080x5']
  subdir(folder)
endforeach
