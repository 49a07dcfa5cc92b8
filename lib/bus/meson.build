hardware_sources += files('gpio.c', 'i2cdev.c', 'link.c', 'node.c', 'spidev.c', 'sysfs.c', 'thermometer.c')
