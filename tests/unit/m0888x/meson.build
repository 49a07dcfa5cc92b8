foreach name : ['settings', 'order', 'safety', 'poll', 'map', 'round_trip', 'light', 'adjust']
  unit_tests += {'m0888x-' + name.replace('_', '-'): files(name + '.c', 'bench.c', 'random.c')}
endforeach
