core_sources += files('csv.c', 'csv_number.c', 'layout.c', 'points.c', 'points_thin.c')
hardware_sources += files(
  'checks_latch.c', 'checks_lds8160.c', 'checks_m080x5.c', 'checks_m0888x.c', 'scan.c', 'selftest.c',
  'signature.c', 'trial.c',
)
