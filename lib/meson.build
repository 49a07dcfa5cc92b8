# Each folder adds its files to one of these lists.
core_sources = []     # settings, chips and files: all that the CLI needs
hardware_sources = [] # buses and the simulator

foreach folder : ['base', 'core', 'drivers', 'files', 'describe', 'import', 'bus', 'sim', 'bringup']
  subdir(folder)
endforeach

core_objects = static_library('core', core_sources, include_directories: includes,
                              dependencies: [json_dep, math_dep], pic: true)
core_dep = declare_dependency(
  link_with: core_objects,
  include_directories: includes,
  dependencies: [json_dep, math_dep],
)

hardware_dep = declare_dependency(
  link_with: static_library('hardware', hardware_sources, dependencies: [core_dep, i2c_dep, threads_dep],
                            pic: true),
  dependencies: [core_dep, i2c_dep, threads_dep],
)

subdir('client')
subdir('describe/generate')
