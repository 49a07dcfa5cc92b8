store_sources = files('exit_list.c', 'saved_device.c', 'state_file.c', 'store.c')
