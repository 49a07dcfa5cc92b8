/* The EEPROM from which a reclocker at address 0x20 loads its registers at power-up. */
#include <string.h>

#include "core/compile.h"
#include "drivers/m080x5/internal.h"

enum {
    GOOD_SUM = 0x2e,
    ERASED = 0xff,
};

int m080x5_eeprom(const struct settings *given, const struct raw_registers *raw,
                  uint8_t ret_bytes[M080X5_EEPROM_SIZE], struct report *report)
{
    struct board board = board_default();
    struct target target;
    const struct regs *regs = &target.image.regs;

    if (given->chip->settings != m080x5_settings)
        return report_error(report, ERROR_INVALID, "chip",
                            "the %s cannot load itself from an EEPROM; only the m08035 and m08045 can",
                            given->chip->name);
    board.allow_raw_writes = true;
    const int r = chip_compile(given, raw, &board, &target, report);
    if (r < 0)
        return r;
    if (any_set(regs, REG_MEMORY, MEMORY_SLAVES))
        return report_error(report, ERROR_INVALID, m080x5_settings[SET_EEPROM_SLAVES].name,
                            "must be 0: the datasheet gives no layout for several reclockers on one EEPROM");

    if (settings_list(&target.settings, SET_FAILOVER)->count > 0)
        report_warning(report, m080x5_settings[SET_FAILOVER].name,
                       "needs a host that runs ledctld; by itself the chip stays on input %zu",
                       selected_input(regs));
    if (any_set(regs, REG_LOL_CONFIG, LOL_CONFIG_MASK))
        report_warning(
            report, m080x5_settings[SET_LOL_MASK].name,
            "needs a host that runs ledctld; the chip does not load register 0x%02x from the EEPROM",
            REG_LOL_CONFIG);

    memset(ret_bytes, ERASED, M080X5_EEPROM_SIZE);
    memcpy(ret_bytes, regs->value, REG_CHECKSUM);
    ret_bytes[REG_CHECKSUM] = GOOD_SUM;
    for (size_t reg = 0; reg < REG_CHECKSUM; reg++)
        ret_bytes[REG_CHECKSUM] = (uint8_t)(ret_bytes[REG_CHECKSUM] - ret_bytes[reg]);
    return 0;
}
