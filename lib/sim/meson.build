sim_sources = files('bus.c', 'chip.c', 'controls.c', 'facts.c', 'lds8160.c', 'm080x5.c', 'm0888x.c',
                    'm0888x_map.c', 'm0888x_outputs.c', 'model.c', 'pins.c', 'store.c')
hardware_sources += sim_sources
