executable('roundtrip', 'roundtrip.c', dependencies: core_dep)
executable('alarm-delay', 'alarm_delay.c', dependencies: [hardware_dep, client_dep])
executable('start-frames', 'start_frames.c', dependencies: hardware_dep)
shared_module('wiretap', 'wiretap.c', dependencies: dependency('dl'), override_options: ['b_sanitize=none'])

# The CLI as a distribution links it.
executable('ledctl-dynamic', objects: ledctl.extract_all_objects(recursive: false),
           dependencies: [core_dep, client_dep])
