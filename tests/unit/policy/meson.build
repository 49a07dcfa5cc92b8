unit_tests += {'policy': files('test_policy.c') + policy_sources}
