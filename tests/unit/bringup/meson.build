foreach topic : ['selftest', 'scan']
  unit_tests += {'bringup-' + topic: files('test_' + topic + '.c')}
endforeach
