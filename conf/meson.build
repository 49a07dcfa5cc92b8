config_dir = prefix / get_option('sysconfdir') / 'ledctl'
example_dir = get_option('datadir') / 'ledctl' / 'examples'

install_emptydir(config_dir / 'profiles')
meson.add_install_script('install-config', files('ledctld.json'), config_dir)

install_data('demo.json', install_dir: example_dir)
install_subdir('profiles', install_dir: example_dir)
install_subdir('prometheus', install_dir: example_dir, exclude_files: 'ledctl.rules.test.yml')
