foreach topic : ['map', 'rules', 'plan', 'monitor']
  unit_tests += {'m080x5-' + topic: files('test_' + topic + '.c', 'bench.c')}
endforeach
