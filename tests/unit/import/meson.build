unit_tests += {'import': files('test_import.c')}
