foreach topic : ['settings', 'map', 'plan', 'lut', 'host']
  unit_tests += {'lds8160-' + topic: files('test_' + topic + '.c', 'fixture.c')}
endforeach
