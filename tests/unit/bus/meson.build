unit_tests += {'link': files('test_link.c'), 'nodes': files('test_nodes.c')}
