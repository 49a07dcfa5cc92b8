foreach topic : ['map', 'rules', 'plan', 'monitor']
  unit_tests += {'m080x5-' + topic: files('test_' + topic + '.c', 'bench.c')}
endforeach
foreach topic : ['failover', 'histories']
  unit_tests += {'m080x5-' + topic: files('test_' + topic + '.c', 'bench.c', 'links.c')}
endforeach
