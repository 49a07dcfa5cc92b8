unit_tests += {'core': files('test_core.c')}
