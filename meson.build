project('ledctl', 'c',
  version: '0.1.0',
  license: 'MIT',
  meson_version: '>= 1.0.0',
  default_options: ['c_std=c11', 'warning_level=3', 'buildtype=debugoptimized'],
)

cc = meson.get_compiler('c')
prefix = get_option('prefix')

add_project_arguments(
  '-D_GNU_SOURCE',
  cc.get_supported_arguments(
    '-Wconversion', '-Wshadow', '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wcast-qual',
    '-Wwrite-strings', '-Wformat=2', '-Wvla', '-Wundef',
    # Messages are cut to their buffers on purpose.
    '-Wno-format-truncation',
  ),
  language: 'c',
)

if get_option('fuzz')
  add_project_arguments('-fsanitize=fuzzer-no-link', language: 'c')
endif

systemd_dep = dependency('libsystemd', required: get_option('systemd'))

build_config = configuration_data()
build_config.set10('HAVE_SYSTEMD', systemd_dep.found())
build_config.set_quoted('LEDCTL_VERSION', meson.project_version())
build_config.set_quoted('LEDCTL_DEFAULT_CONFIG', prefix / get_option('sysconfdir') / 'ledctl/ledctld.json')
build_config.set_quoted('LEDCTL_DEFAULT_SOCKET', '/run/ledctl/ledctl.sock')
build_config.set_quoted('LEDCTL_DEFAULT_STATE_DIR', '/var/lib/ledctl')
configure_file(output: 'build_config.h', configuration: build_config)

includes = include_directories('.', 'lib')
json_dep = dependency('json-c', version: '>= 0.15')
threads_dep = dependency('threads')
math_dep = cc.find_library('m')
i2c_dep = cc.find_library('i2c', has_headers: 'i2c/smbus.h')

subdir('lib')
subdir('daemon')
subdir('cli')
subdir('conf')
subdir('systemd')
subdir('man')

cmocka_dep = dependency('cmocka', required: get_option('tests'))
if cmocka_dep.found()
  subdir('tests')
endif
