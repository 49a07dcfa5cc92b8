foreach topic : ['settings', 'map', 'plan', 'lut', 'host', 'light']
  unit_tests += {'lds8160-' + topic: files('test_' + topic + '.c', 'fixture.c')}
endforeach
