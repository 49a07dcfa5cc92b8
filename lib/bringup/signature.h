/* Telling our chips from other devices by reading alone. One ID byte is not enough for that: an EEPROM can
 * hold any byte, and a sensor or a port expander repeats its few registers over all 256 numbers. */
#pragma once

#include "core/chip.h"

/* Reads registers whose content the datasheet fixes. Returns 0 if they fit the chip, a transfer's negative
 * errno, or -EMEDIUMTYPE with the first misfit in ret_seen ("0xff in register 0x4a"). */
int signature_check(const struct chip *chip, struct io *io, char *ret_seen, size_t size);
