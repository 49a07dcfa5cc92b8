/* The LDS8160: its register map, its alarms, and the hooks that touch the bus. */
#include <errno.h>
#include <stdio.h>

#include "drivers/lds8160/lds8160.h"

enum {
    TMIN_OFFSET_FACTORY = 0xed
};

/* clang-format off */
#define KNOWN(address, name, reset, writable, transient) {(address), name, (reset), (writable), (transient), false}
#define GUESSED(address, name, reset, writable) {(address), name, (reset), (writable), 0, true}
#define LUT_BYTE(base, bank, i, reset) KNOWN((base) + (i), bank "_lut_" #i, reset, 0xff, 0)
#define LUT(base, bank, r0, r1, r2, r3, r4, r5, r6, r7, r8, r9, r10, r11, r12, r13, r14, r15) \
    LUT_BYTE(base, bank, 0, r0), LUT_BYTE(base, bank, 1, r1), LUT_BYTE(base, bank, 2, r2), \
    LUT_BYTE(base, bank, 3, r3), LUT_BYTE(base, bank, 4, r4), LUT_BYTE(base, bank, 5, r5), \
    LUT_BYTE(base, bank, 6, r6), LUT_BYTE(base, bank, 7, r7), LUT_BYTE(base, bank, 8, r8), \
    LUT_BYTE(base, bank, 9, r9), LUT_BYTE(base, bank, 10, r10), LUT_BYTE(base, bank, 11, r11), \
    LUT_BYTE(base, bank, 12, r12), LUT_BYTE(base, bank, 13, r13), LUT_BYTE(base, bank, 14, r14), \
    LUT_BYTE(base, bank, 15, r15)

static const struct register_info registers[] = {
    KNOWN(REG_CURRENT, "a_current", 0x00, 0xff, 0),
    KNOWN(REG_CURRENT + 1, "b_current", 0x00, 0xff, 0),
    KNOWN(REG_CURRENT + 2, "c_current", 0x00, 0xff, 0),
    KNOWN(REG_ENABLE, "channel_enable", 0x00, ENABLE_LEDS, ENABLE_OVER_TEMPERATURE),
    GUESSED(REG_DIMMING, "global_dimming", 0x00, 0xff),
    GUESSED(REG_DUTY, "a_duty", 0xff, 0xff),
    GUESSED(REG_DUTY + 1, "b_duty", 0xff, 0xff),
    GUESSED(REG_DUTY + 2, "c_duty", 0xff, 0xff),
    KNOWN(REG_TEST, "test_modes", 0x00, 0x1a, TEST_DIAGNOSE),
    KNOWN(REG_SHORTED, "led_shorted", 0x00, 0, ENABLE_LEDS),
    KNOWN(REG_FAULTY, "led_faulty", 0x00, 0, ENABLE_LEDS),
    KNOWN(REG_CONFIG, "configuration", 0x84, 0xff, 0),
    KNOWN(REG_CONTROL, "control", 0x00, 0x4f, CONTROL_RESET | CONTROL_MEASURE | CONTROL_CALIBRATE),
    KNOWN(REG_TEMPERATURE_OFFSETS, "temperature_offsets", 0x00, 0xff, 0),
    KNOWN(REG_SHUTDOWN, "shutdown_temperature", 0x1c, T_CODE_MASK, 0),
    GUESSED(REG_BREAKPOINT, "breakpoint", BREAKPOINT_UNUSED, BREAKPOINT_ON | T_CODE_MASK),
    /* The tables power up holding the datasheet's worked example. */
    LUT(0x50, "a", 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0x00, 0xdd, 0xcd, 0xbc, 0x0a, 0x00, 0x00, 0x00),
    LUT(0x60, "b", 0x0f, 0x0f, 0x0f, 0x0f, 0xf0, 0x00, 0x00, 0x10, 0x10, 0xdd, 0xcd, 0xbc, 0x0a, 0x00, 0x00, 0x00),
    LUT(0x70, "c", 0xef, 0xff, 0xfe, 0xee, 0xff, 0xee, 0x20, 0x22, 0x22, 0xdd, 0xcd, 0xbc, 0x0a, 0x00, 0x00, 0x00),
    GUESSED(REG_DIODE_VF, "diode_vf", 0x36, 0xff),
    GUESSED(REG_LED_VF, "a_vf", 0x2a, 0xff),
    GUESSED(REG_LED_VF + 2, "b_vf", 0x30, 0xff),
    GUESSED(REG_LED_VF + 4, "c_vf", 0x40, 0xff),
    GUESSED(REG_DIODE_IDEALITY, "diode_ideality", 0x40, 0xff),
    KNOWN(REG_LED_RISE, "led_rise", 0x04, 0x1f, 0),
    KNOWN(REG_DIODE_RISE, "diode_rise", 0x02, 0x1f, 0),
    GUESSED(REG_DIODE_SERIES, "diode_series", 0x04, 0xff),
    GUESSED(REG_LED_SERIES, "a_series", 0x62, 0xff),
    GUESSED(REG_LED_SERIES + 2, "b_series", 0x62, 0xff),
    GUESSED(REG_LED_SERIES + 4, "c_series", 0x62, 0xff),
    KNOWN(REG_TMIN_OFFSET, "tmin_offset", TMIN_OFFSET_FACTORY, 0xff, 0),
};

#define LED_ALARMS(led, LED) \
    {led ".short_to_ground", "LED " LED " was shorted to ground at power-up or at the last diagnose."}, \
    {led ".open_or_short", "LED " LED " was open at power-up or at the last diagnose, or shorted to VIN, " \
                           "where no register can darken it."}

static const struct alarm_info alarms[] = {
    {"over_temperature", "The chip, or host compensation, finds an LED above shutdown_c."},
    LED_ALARMS("a1", "A1"), LED_ALARMS("a2", "A2"),
    LED_ALARMS("b1", "B1"), LED_ALARMS("b2", "B2"),
    LED_ALARMS("c1", "C1"), LED_ALARMS("c2", "C2"),
};
/* clang-format on */

static const uint8_t addresses[] = {0x11, 0x15, 0x51, 0x55};

/* There is no ID register, and two of the addresses are also an EEPROM's. */
static int identify(struct io *io, char *ret_seen, size_t size)
{
    uint8_t value;
    const int r = io->read(io, REG_TMIN_OFFSET, &value);

    if (r < 0)
        return r;
    if (value == TMIN_OFFSET_FACTORY)
        return 0;
    snprintf(ret_seen, size, "something that holds 0x%02x in 0x%02x, not 0x%02x", value, REG_TMIN_OFFSET,
             TMIN_OFFSET_FACTORY);
    return -EMEDIUMTYPE;
}

static struct alarm_sample watched(bool active)
{
    return (struct alarm_sample){.watched = true, .seen = active, .active = active};
}

static int poll_alarms(struct io *io, const struct regs *held, const struct regs *wanted,
                       struct sample *sample)
{
    /* An unused output that is left open reads as a fault. */
    const uint8_t enabled = wanted->value[REG_ENABLE] & ENABLE_LEDS;
    uint8_t flags;
    uint8_t faulty = 0;
    uint8_t shorted = 0;
    int r = io->read(io, REG_ENABLE, &flags);

    (void)held;
    if (r >= 0 && enabled)
        r = io->read(io, REG_FAULTY, &faulty);
    if (r >= 0 && (faulty & enabled))
        r = io->read(io, REG_SHORTED, &shorted);
    if (r < 0)
        return r;

    sample->alarms[0] = watched(flags & ENABLE_OVER_TEMPERATURE);
    for (size_t led = 0; led < (size_t)BANKS * LEDS_PER_BANK; led++) {
        const unsigned bit = 1U << led;

        if (enabled & bit) {
            sample->alarms[1 + 2 * led] = watched((faulty & bit) && (shorted & bit));
            sample->alarms[2 + 2 * led] = watched((faulty & bit) && !(shorted & bit));
        }
    }
    return 0;
}

static bool follows_temperature(const struct settings *settings)
{
    return lds8160_compensation(settings) == COMPENSATION_HOST;
}

static bool fades(size_t setting)
{
    return lds8160_settings[setting].fades;
}

const struct chip chip_lds8160 = {
    .name = "lds8160",
    .title = "IXYS LDS8160 dual RGB or six-channel white LED driver",
    .is_light = true,
    .addresses = addresses,
    .address_count = ARRAY_SIZE(addresses),
    .settings = lds8160_settings,
    .setting_count = LDS8160_SETTINGS,
    .registers = registers,
    .register_count = ARRAY_SIZE(registers),
    .alarms = alarms,
    .alarm_count = ARRAY_SIZE(alarms),
    .encode = lds8160_encode,
    .check = lds8160_check,
    .decode = lds8160_decode,
    /* The enables, because standby would also stop diagnostics, and a zero code waits for a ramp. */
    .dark = {REG_ENABLE, ENABLE_LEDS, 0},
    .plan = lds8160_plan,
    .command = lds8160_command,
    .identify = identify,
    .id_register = REG_TMIN_OFFSET,
    .poll = poll_alarms,
    .evidence = &lds8160_evidence,
    .follows_temperature = follows_temperature,
    .track = lds8160_track,
    .compensate = lds8160_compensate,
    .shutdown_alarm = 0,
    .dim = lds8160_dim,
    .blend = lds8160_blend,
    .fades = fades,
    .dark_by = lds8160_dark_by,
};
