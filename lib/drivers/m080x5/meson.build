core_sources += files('eeprom.c', 'failover.c', 'history.c', 'm080x5.c', 'monitor.c', 'sequence.c', 'settings.c')
core_sources += files('evidence.c')
