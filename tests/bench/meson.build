executable('roundtrip', 'roundtrip.c', dependencies: core_dep)
executable('alarm-delay', 'alarm_delay.c', dependencies: [hardware_dep, client_dep])

# The CLI as a distribution links it.
executable('ledctl-dynamic', objects: ledctl.extract_all_objects(recursive: false),
           dependencies: [core_dep, client_dep])
