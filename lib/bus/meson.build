hardware_sources += files(
  'adapters.c', 'claim.c', 'gpio.c', 'i2cdev.c', 'link.c', 'node.c', 'pattern.c',
  'spidev.c', 'sysfs.c', 'thermometer.c',
)
