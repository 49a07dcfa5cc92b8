/* The M08035 and M08045 video reclockers. They differ only in that the M08035 has no 3G rate. */
#pragma once

#include "core/chip.h"

extern const struct chip chip_m08035;
extern const struct chip chip_m08045;

enum {
    M080X5_EEPROM_SIZE = 128, /* an AT24C01 */
    M080X5_EEPROM_CHECKSUM_AT = 0x1a,
};

/* The EEPROM content from which a reclocker without a host loads these settings. Warns of what that content
 * cannot do. */
int m080x5_eeprom(const struct settings *given, const struct raw_registers *raw,
                  uint8_t ret_bytes[M080X5_EEPROM_SIZE], struct report *report);
