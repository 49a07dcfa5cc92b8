unit_tests += {
  'import': files('outcome.c', 'test_import.c'),
  'import-traces': files('outcome.c', 'test_traces.c'),
}
