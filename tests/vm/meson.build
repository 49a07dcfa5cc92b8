# The programs that play hardware inside the virtual machine.
executable('bridge', 'bridge.c', 'wiring.c', dependencies: hardware_dep)
executable('simchip', 'simchip.c', dependencies: hardware_dep)
executable('selfclear', 'selfclear.c', dependencies: i2c_dep)
