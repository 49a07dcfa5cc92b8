unit_tests += {
  'sim': files('test_sim.c'),
  'sim-board': files('test_board.c'),
  'sim-latches': files('test_latches.c'),
  'sim-lds8160': files('test_lds8160.c'),
  'sim-m0888x': files('test_m0888x.c'),
  'sim-m080x5': files('test_m080x5.c'),
}
