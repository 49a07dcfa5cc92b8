core_sources += files('check.c', 'curve.c', 'driver.c', 'encode.c', 'host.c', 'lut.c', 'plan.c', 'pwm.c', 'settings.c')
