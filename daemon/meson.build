event_deps = [dependency('libevent_core'), dependency('libevent_extra')]

# Each folder uses only those before it.
daemon_sources = []
foreach folder : ['policy', 'os', 'job', 'store', 'rpc', 'monitor', 'board', 'api']
  subdir(folder)
endforeach

# All that decides and acts, without what ties it to the system. The deterministic simulation runs this.
daemon_logic = static_library('daemon', policy_sources, job_sources, store_sources, status_sources, board_sources,
                              dependencies: hardware_dep)

# Every page of the program ends up resident, and a sixth of them would hold its table of relocations.
compact = cc.has_header_symbol('elf.h', 'DT_RELR') ? cc.get_supported_link_arguments('-Wl,-z,pack-relative-relocs') : []

ledctld = executable('ledctld', daemon_sources, files('daemon.c', 'exit_outputs.c', 'main.c'),
  link_with: daemon_logic,
  link_args: compact,
  dependencies: [hardware_dep, event_deps, systemd_dep],
  install: true,
  install_dir: get_option('sbindir'),
)
