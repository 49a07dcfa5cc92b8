unit_tests += {'policy-power': files('test_power.c') + policy_sources}
