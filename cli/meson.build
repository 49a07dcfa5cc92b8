cli_sources = files('main.c', 'remote.c')

foreach folder : ['parse', 'print', 'plot', 'verbs', 'bringup']
  subdir(folder)
endforeach

# Loading shared libraries is a third of the time that `ledctl status` takes. Distributions build with
# buildtype=plain, and get the dynamic program that their security updates rely on.
static_cli = get_option('static_cli').disable_auto_if(
  get_option('buildtype') == 'plain' or get_option('b_sanitize') != 'none')
static_json = dependency('json-c', static: true, required: static_cli)
probe = '''
  #include <json.h>
  #include <math.h>
  int main(int count, char **words) { return !json_tokener_parse(*words) + pow(count, count) + __PIE__; }
'''
can_be_static = static_json.found() and cc.links(probe, name: 'a static PIE', args: '-static-pie',
                                                 dependencies: [static_json, math_dep])

if static_cli.require(can_be_static, error_message: 'it needs static libc, libm and json-c').allowed()
  # As libraries, these would bring the shared json-c along.
  objects = [core_objects.extract_all_objects(recursive: false),
             client_objects.extract_all_objects(recursive: false)]
  ledctl = executable('ledctl', cli_sources, objects: objects, include_directories: includes,
                      dependencies: [static_json, math_dep], link_args: '-static-pie', pie: false,
                      install: true)
else
  ledctl = executable('ledctl', cli_sources, dependencies: [core_dep, client_dep], install: true)
endif

# In a build folder, ledctl finds its companions beside itself. The scanner is a program of its own so that
# libi2c, which is under the LGPL, is never linked into the static ledctl.
executable('ledctl-scan', scanner_sources, dependencies: hardware_dep, install: true,
           install_dir: companion_dir)
configure_file(input: demo_template, output: 'ledctl-demo', configuration: {
  'BINDIR': meson.current_build_dir().replace('\'', '\'"\'"\''),
  'SBINDIR': (meson.project_build_root() / 'daemon').replace('\'', '\'"\'"\''),
  'EXAMPLES': (meson.project_source_root() / 'conf').replace('\'', '\'"\'"\''),
})

# bash-completion also looks for NAME.bash, which leaves the plain name free for ledmon's ledctl.
install_data('completion/ledctl.bash', install_dir: get_option('datadir') / 'bash-completion/completions')
# Debian's zsh looks in a folder of its own for what packages install.
zsh_folder = prefix == '/usr' ? 'vendor-completions' : 'site-functions'
install_data('completion/_ledctl', install_dir: get_option('datadir') / 'zsh' / zsh_folder)
