# The shim is also loaded into programs that have no sanitizer, such as i2cset, so it has its own plain
# copy of the simulator.
shared_module('fakenode', 'shim.c', 'ioctls.c', 'gpio.c', sim_sources,
  files('../../lib/base/error.c', '../../lib/base/nearest.c', '../../lib/base/util.c'),
  include_directories: includes,
  dependencies: [math_dep, threads_dep, dependency('dl')],
  gnu_symbol_visibility: 'hidden',
  override_options: ['b_sanitize=none'],
)

executable('fakechip', 'fakechip.c', dependencies: hardware_dep)
executable('busprobe', 'busprobe.c', dependencies: hardware_dep)
