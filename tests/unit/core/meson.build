unit_tests += {'core': files('test_core.c'), 'nearest': files('test_nearest.c')}
