/* The LDS8160's registers and settings, and the hooks that its files share. */
#pragma once

#include "core/chip.h"
#include "drivers/evidence.h"

extern const struct chip chip_lds8160;

enum {
    BANKS = 3,
    LEDS_PER_BANK = 2,
};

enum lds8160_register {
    REG_CURRENT = 0x00, /* + bank */
    REG_ENABLE = 0x03,
    REG_DIMMING = 0x04,
    REG_DUTY = 0x05, /* + bank */
    REG_TEST = 0x19,
    REG_SHORTED = 0x1c,
    REG_FAULTY = 0x1d,
    REG_CONFIG = 0x1e,
    REG_CONTROL = 0x1f,
    REG_TEMPERATURE_OFFSETS = 0x49,
    REG_SHUTDOWN = 0x4a,
    REG_BREAKPOINT = 0x4b,
    REG_LUT = 0x50, /* + bank * LUT_BYTES */
    REG_DIODE_VF = 0xa0,
    REG_LED_VF = 0xa2, /* + bank * 2 */
    REG_DIODE_IDEALITY = 0xc0,
    REG_LED_RISE = 0xd0,
    REG_DIODE_RISE = 0xd2,
    REG_DIODE_SERIES = 0xd4,
    REG_LED_SERIES = 0xd6, /* + bank * 2 */
    REG_TMIN_OFFSET = 0xdc,
};

enum lds8160_bits {
    ENABLE_LEDS = 0x3f,
    ENABLE_OVER_TEMPERATURE = 0x80,
    TEST_RAMP_BYPASS = 0x10,
    TEST_DIAGNOSE = 0x20,
    CONFIG_LOW_POWER = 0x01,
    CONFIG_ENGINE_OFF = 0x04,
    CONFIG_DIODE = 0x10,
    CONFIG_FACTORY = 0x20,
    CONFIG_LINEAR = 0x40,
    CONFIG_RGB = 0x80,
    CONTROL_TRIM = 0x07,
    CONTROL_CUSTOM_TRIM = 0x08,
    CONTROL_CALIBRATE = 0x10,
    CONTROL_MEASURE = 0x20,
    CONTROL_STANDBY = 0x40,
    CONTROL_RESET = 0x80,
    T_CODE_MASK = 0x1f,
    BREAKPOINT_ON = 0x20,
    BREAKPOINT_UNUSED = 0x1f, /* what the recommended load sequence leaves there */
};

#define CURRENT_STEP_MA 0.125
#define CURRENT_MAX_MA 25.0
#define VF_STEP_MV (-1.0 / 32)

/* A bank's settings lie at bank * BANK_SETTINGS + one of these. */
enum lds8160_bank_setting {
    SET_CURRENT,
    SET_DUTY,
    SET_LED1,
    SET_LED2,
    SET_LUT,
    SET_LUMINOSITY,
    SET_FORWARD_V,
    SET_VF,
    SET_SERIES,
    BANK_SETTINGS,
};

enum lds8160_setting {
    SET_BRIGHTNESS = BANKS * BANK_SETTINGS,
    SET_KEEP_MIX,
    SET_MODE,
    SET_DIMMING,
    SET_PWM_PHASE,
    SET_SOFT_START,
    SET_RAMP,
    SET_STANDBY,
    SET_STANDBY_MODE,
    SET_OSCILLATOR_TRIM,
    SET_COMPENSATION,
    SET_SHUTDOWN,
    SET_DOUBLE_STEP_FROM,
    SET_DERATE_FROM,
    SET_DERATE_TO,
    SET_DERATE_PERCENT,
    SET_DERATE_MW,
    SET_SENSOR_SOURCE,
    SET_SENSOR_FILTER,
    SET_LED_OFFSET,
    SET_LED_RISE,
    SET_DIODE_OFFSET,
    SET_DIODE_RISE,
    SET_DIODE_VF,
    SET_DIODE_IDEALITY,
    SET_DIODE_SERIES,
    LDS8160_SETTINGS,
};

static inline bool engine_runs(const struct regs *regs)
{
    return !(regs->value[REG_CONFIG] & CONFIG_ENGINE_OFF);
}

static inline bool in_standby(const struct regs *regs)
{
    return regs->value[REG_CONTROL] & CONTROL_STANDBY;
}

static inline bool is_disabled(const struct regs *regs)
{
    return !(regs->value[REG_ENABLE] & ENABLE_LEDS);
}

/* Choices, by their index. */
enum compensation {
    COMPENSATION_OFF,
    COMPENSATION_CHIP,
    COMPENSATION_HOST,
};

enum ramp {
    RAMP_SLOW,
    RAMP_FAST,
    RAMP_OFF,
};

extern const struct setting lds8160_settings[LDS8160_SETTINGS];

static inline size_t bank_setting(size_t bank, enum lds8160_bank_setting setting)
{
    return bank * BANK_SETTINGS + (size_t)setting;
}

static inline const char *bank_key(size_t bank, enum lds8160_bank_setting setting)
{
    return lds8160_settings[bank_setting(bank, setting)].name;
}

/* A bank's two bits in the enable register. */
static inline uint8_t bank_leds(size_t bank)
{
    return (uint8_t)(3U << (LEDS_PER_BANK * bank));
}

static inline char bank_letter(size_t bank)
{
    return (char)('a' + bank);
}

/* These read settings that have their defaults. */
enum compensation lds8160_compensation(const struct settings *settings);
bool lds8160_is_wled(const struct settings *settings);
bool lds8160_is_linear(const struct settings *settings);
bool lds8160_keeps_mix(const struct settings *settings);
bool lds8160_is_lit(const struct settings *settings, size_t bank); /* it has current and an enabled LED */
size_t lds8160_duty_bank(const struct settings *settings, size_t bank);  /* whose PWM drives it */
size_t lds8160_table_bank(const struct settings *settings, size_t bank); /* whose table or curve it follows */

/* The PWM code that drives a bank at 25 °C, at full brightness and at the settings' own. The second is 0 or
 * less for a bank that the dimming leaves dark. */
int lds8160_full_code(const struct settings *settings, size_t bank);
int lds8160_dimmed_code(const struct settings *settings, size_t bank);

/* Puts the brightness into an image that holds the undimmed duties, and warns of what it does to the colour.
 */
void lds8160_encode_brightness(const struct settings *settings, const struct settings *given,
                               struct image *image, struct report *report);

/* The hooks of struct chip. */
void lds8160_encode(struct settings *settings, const struct settings *given, const struct board *board,
                    struct image *image, struct report *report);
void lds8160_decode(const struct regs *regs, struct settings *settings);
void lds8160_check(const struct regs *regs, const struct raw_registers *raw, const struct board *board,
                   struct report *report);
void lds8160_plan(struct plan *plan, const struct regs *to, bool unsettled);
int lds8160_command(enum command command, struct plan *plan, struct error *error);
void lds8160_track(const struct settings *settings, double celsius, struct thermal *thermal);
void lds8160_compensate(const struct settings *settings, const struct thermal *thermal, struct image *image);
void lds8160_dim(struct image *image, double share);
void lds8160_blend(const struct regs *from, double progress, struct image *image);
const char *lds8160_dark_by(const struct settings *settings);

/* Warns of each bank with current that the registers' tables would take past the top PWM code. */
void lds8160_warn_of_overflow(const struct regs *regs, struct report *report);
