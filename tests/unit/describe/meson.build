unit_tests += {'describe': files('describe.c')}
