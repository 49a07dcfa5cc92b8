test_args = cc.get_supported_arguments('-Wno-conversion', '-Wno-sign-conversion', '-Wno-missing-prototypes',
                                       '-Wno-cast-qual', '-Wno-missing-field-initializers')
test_args += '-DSOURCE_DIR="@0@"'.format(meson.project_source_root())
test_dep = declare_dependency(compile_args: test_args, include_directories: include_directories('.'),
                              dependencies: [hardware_dep, client_dep, cmocka_dep])

subdir('support')
subdir('fakenode')

# Each folder adds its programs to this table, as {name: sources}.
unit_tests = {}
foreach folder : ['core', 'bus', 'sim', 'lds8160', 'm0888x', 'm080x5', 'files', 'describe', 'import', 'client',
                  'bringup', 'policy']
  subdir('unit' / folder)
endforeach
foreach name, sources : unit_tests
  test(name, executable('test-' + name, sources, dependencies: test_dep), suite: 'unit', timeout: 300)
endforeach

subdir('simulation')
subdir('fuzz')
subdir('bench')
subdir('vm')
