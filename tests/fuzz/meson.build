# What each target needs beside NAME.c. ./run in this folder builds and runs them.
fuzz_targets = {'files': [], 'import': [], 'json': [], 'requests': rpc_sources, 'values': []}

fuzz_sources = ['fuzz.c']
foreach name, more : fuzz_targets
  fuzz_sources += name + '.c'
  if get_option('fuzz')
    executable('fuzz-' + name, name + '.c', 'fuzz.c', more, dependencies: [core_dep, event_deps],
               link_args: '-fsanitize=fuzzer')
  endif
endforeach

# Every build compiles them, so that a changed interface shows at once.
static_library('fuzz-targets', fuzz_sources, dependencies: [core_dep, event_deps])
