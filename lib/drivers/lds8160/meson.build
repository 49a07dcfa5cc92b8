core_sources += files(
  'balance.c', 'blend.c', 'brightness.c', 'calibration.c', 'check.c', 'curve.c', 'driver.c', 'encode.c',
  'forecast.c', 'host.c', 'lut.c', 'plan.c', 'pwm.c', 'settings.c',
)
core_sources += files('evidence.c')
