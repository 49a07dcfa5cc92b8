# The schemas and the chips' manual pages come from the tables, through a program that the build runs.
generate = disabler()
if meson.can_run_host_binaries()
  generate = executable('generate', 'main.c', dependencies: core_dep)
elif add_languages('c', native: true, required: false)
  native_json_dep = dependency('json-c', version: '>= 0.15', native: true, required: false, disabler: true)
  generate = executable('generate', 'main.c', core_sources, native: true, c_args: '-D_GNU_SOURCE',
                         include_directories: includes,
                         dependencies: [native_json_dep, meson.get_compiler('c', native: true).find_library('m')])
endif

if is_disabler(generate)
  warning('Leaving out the JSON Schemas and the chip pages: a cross build needs an exe_wrapper, or a ' +
          'compiler and json-c for the build machine.')
endif

foreach name : ['config', 'profile'] + chip_names
  custom_target(output: name + '.schema.json', command: [generate, 'schema', name], capture: true,
                install: true, install_dir: get_option('datadir') / 'ledctl')
endforeach
