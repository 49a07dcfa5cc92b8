/* The board behind the bridge: simulated chips on one I2C bus, and the wires to eight GPIO lines.
 * In a set of lines, bit N stands for line N. */
#pragma once

#include <stdint.h>

/* Opens each chip in a file of its name in the folder. A new chip is in its power-up state, and one that
 * exists stays as it is. */
void wiring_open(const char *folder);

/* These return 0, -ENXIO if no chip answers, or another negative errno for a fault that was injected. */
int wiring_read(uint8_t address, uint8_t reg, uint8_t *ret_value);
int wiring_write(uint8_t address, uint8_t reg, uint8_t value);

/* The bridge drives the lines in `outputs` to `levels`. Resistors pull the others to their inactive level. */
void wiring_drive(uint8_t outputs, uint8_t levels);

/* The lines that are high. */
uint8_t wiring_levels(void);
