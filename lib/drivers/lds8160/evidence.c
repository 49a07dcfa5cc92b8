/* Which of the LDS8160's registers bear on a limit or on a setting. */
#include "drivers/lds8160/lds8160.h"
#include "drivers/lds8160/lut.h"

static void list_limited(const struct regs *regs, struct register_set *set)
{
    (void)regs;
    for (size_t bank = 0; bank < BANKS; bank++)
        register_set_add(set, (uint8_t)(REG_CURRENT + bank));
}

static void list_related(const struct setting *setting, const struct regs *regs, struct register_set *set)
{
    /* While the global dimming register is not in use, the banks' duties carry the brightness. */
    if (setting == &lds8160_settings[SET_BRIGHTNESS] && regs->value[REG_DIMMING] == 0)
        for (size_t bank = 0; bank < BANKS; bank++)
            register_set_add(set, (uint8_t)(REG_DUTY + bank));
    /* A table's field is only its first byte. */
    for (size_t bank = 0; bank < BANKS; bank++)
        for (size_t i = 0; setting == &lds8160_settings[bank_setting(bank, SET_LUT)] && i < LUT_BYTES; i++)
            register_set_add(set, (uint8_t)(setting->field.low.reg + i));
}

/* See calibration.h. */
static uint8_t note_bits(uint8_t reg)
{
    for (size_t bank = 0; bank < BANKS; bank++)
        if (reg == lut_field(bank, lut_point(25)).low.reg)
            return 0x0f;
    return 0;
}

const struct evidence lds8160_evidence = {
    .note_bits = note_bits,
    .list_limited = list_limited,
    .list_related = list_related,
};
