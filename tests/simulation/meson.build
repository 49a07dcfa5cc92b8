simulation = executable('simulation', 'configs.c', 'disk.c', 'history.c', 'machine.c', 'main.c', 'requests.c',
                        'rules.c', 'scenes.c', 'wiring.c',
                        link_with: daemon_logic, dependencies: [test_dep, event_deps])

# Under a sanitizer or an emulator the same histories take many times as long.
is_slow = get_option('b_sanitize') != 'none' or meson.is_cross_build()
test('simulation', simulation, args: is_slow ? '10000' : '200000', suite: 'unit', timeout: 600)
