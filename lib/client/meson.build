# The CLI and the tests link these objects directly: ledctl then starts faster, and runs from any prefix
# without a library search path.
client_objects = static_library('client', 'client.c', 'stream.c', include_directories: includes,
                                dependencies: json_dep, pic: true)
client_dep = declare_dependency(link_with: client_objects, include_directories: includes,
                                dependencies: json_dep)

libledctl = shared_library('ledctl',
  link_whole: client_objects,
  dependencies: json_dep,
  link_args: '-Wl,--version-script=' + meson.current_source_dir() / 'libledctl.sym',
  link_depends: 'libledctl.sym',
  # With clang, a sanitizer's symbols are left for the program to supply.
  override_options: ['b_lundef=' + (get_option('b_sanitize') == 'none').to_string()],
  version: '0.0.0',
  install: true,
)
install_headers('ledctl.h')

# Naming the target here would make users install json-c's headers, which they do not need.
import('pkgconfig').generate(
  name: 'libledctl',
  description: 'Client library for ledctld',
  libraries: ['-L${libdir}', '-lledctl'],
)
