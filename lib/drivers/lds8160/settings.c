#include "drivers/lds8160/lds8160.h"
#include "drivers/lds8160/lut.h"

/* The chip takes a resistance as the voltage that its sensing current drops there, in 1.14 V / 8192. */
#define LED_OHM_STEP (1.14 / 8192 / 8e-4)
#define DIODE_OHM_STEP (1.14 / 8192 / 8e-6)

#define AT(reg, shift, width) .field = {.low = {(reg), (shift), (width)}}
#define CHOICES(list) .kind = SETTING_CHOICE, .choices = (list), .choice_count = ARRAY_SIZE(list)
#define NUMBER(low, high) .kind = SETTING_NUMBER, .min = (low), .max = (high)
#define T_CODE NUMBER(LUT_FIRST_C, LUT_LAST_C), .offset = LUT_FIRST_C, .step = LUT_STEP_C

enum {
    MODE_RGB,
    MODE_WLED,
};

enum {
    DIMMING_LOGARITHMIC,
    DIMMING_LINEAR,
};

enum {
    SENSOR_LEDS,
    SENSOR_DIODE,
};

static const struct choice modes[] = {
    [MODE_RGB] = {.word = "rgb", .code = 1},
    [MODE_WLED] = {.word = "wled", .code = 0},
};
static const struct choice dimmings[] = {
    [DIMMING_LOGARITHMIC] = {.word = "logarithmic", .code = 0},
    [DIMMING_LINEAR] = {.word = "linear", .code = 1},
};
static const struct choice phases[] = {{.word = "aligned", .code = 1}, {.word = "shifted", .code = 0}};
static const struct choice ramps[] = {
    [RAMP_SLOW] = {.word = "slow", .code = 0},
    [RAMP_FAST] = {.word = "fast", .code = 1},
    [RAMP_OFF] = {.word = "off", .code = 2},
};
static const struct choice standbys[] = {{.word = "normal", .code = 0}, {.word = "low_power", .code = 1}};
static const struct choice compensations[] = {
    [COMPENSATION_OFF] = {.word = "off", .code = 1},
    [COMPENSATION_CHIP] = {.word = "chip", .code = 0},
    [COMPENSATION_HOST] = {.word = "host", .code = 1},
};
static const struct choice sensors[] = {
    [SENSOR_LEDS] = {.word = "leds", .code = 0},
    [SENSOR_DIODE] = {.word = "diode", .code = 1},
};

/* Laid out by hand: the formatter would give every member a line of its own. */
/* clang-format off */
#define BANK(bank, letter, LETTER, colour, volts, mv_per_c) \
    [(bank) * BANK_SETTINGS + SET_CURRENT] = { \
        letter ".current_ma", "The current of each LED of bank " LETTER " (" colour " in an RGB LED) while " \
        "its PWM is on.", .fades = true, \
        NUMBER(0, CURRENT_MAX_MA), .step = CURRENT_STEP_MA, AT(REG_CURRENT + (bank), 0, 8), .custom = true}, \
    [(bank) * BANK_SETTINGS + SET_DUTY] = { \
        letter ".duty_percent", "The share of the time for which bank " LETTER " (" colour ") is lit, at " \
        "25 °C and full brightness.", .fades = true, \
        NUMBER(0, 100), .fallback = 100, AT(REG_DUTY + (bank), 0, 8), .custom = true}, \
    [(bank) * BANK_SETTINGS + SET_LED1] = { \
        letter ".led1", "Whether LED " LETTER "1, whose temperature the chip senses, is enabled.", \
        .fades = true, \
        .kind = SETTING_FLAG, .derived = "on where the bank has current", AT(REG_ENABLE, 2 * (bank), 1)}, \
    [(bank) * BANK_SETTINGS + SET_LED2] = { \
        letter ".led2", "Whether LED " LETTER "2 is enabled.", .fades = true, \
        .kind = SETTING_FLAG, .derived = "on where the bank has current", AT(REG_ENABLE, 2 * (bank) + 1, 1)}, \
    [(bank) * BANK_SETTINGS + SET_LUT] = { \
        letter ".lut", "Bank " LETTER "'s table: for each 5 °C from -35 °C, the change of the PWM code from " \
        "the point nearer to 25 °C.", \
        .kind = SETTING_LIST, .min = -DELTA_MAX, .max = DELTA_MAX, .min_items = LUT_POINTS, \
        .max_items = LUT_POINTS, .list_slot = 2 * (bank), .derived = "compiled from the curves, or flat", \
        AT(REG_LUT + (bank) * LUT_BYTES, 0, 8), .custom = true}, \
    [(bank) * BANK_SETTINGS + SET_LUMINOSITY] = { \
        letter ".luminosity", "The relative light of bank " LETTER "'s LEDs at a fixed current, on any " \
        "scale: straight between the points, flat beyond them.", \
        .kind = SETTING_CURVE, .min = -100, .max = 200, .min_items = 1, .max_items = LIST_MAX_NUMBERS / 2, \
        .list_slot = 2 * (bank) + 1, .derived = "none", .custom = true}, \
    [(bank) * BANK_SETTINGS + SET_FORWARD_V] = { \
        letter ".forward_v", "The forward voltage of bank " LETTER "'s LEDs at 25 °C, for derate.to_mw.", \
        NUMBER(1, 5.5), .fallback = (volts)}, \
    [(bank) * BANK_SETTINGS + SET_VF] = { \
        letter ".vf_mv_per_c", "How the forward voltage of bank " LETTER "'s LEDs at 1 mA changes with " \
        "temperature.", \
        NUMBER(255 * VF_STEP_MV, 0), .step = VF_STEP_MV, .fallback = (mv_per_c), \
        AT(REG_LED_VF + 2 * (bank), 0, 8)}, \
    [(bank) * BANK_SETTINGS + SET_SERIES] = { \
        letter ".series_ohm", "The series resistance of bank " LETTER "'s LEDs, from their I-V curve at " \
        "high current.", \
        NUMBER(0, 44.4), .step = LED_OHM_STEP, .fallback = 17, AT(REG_LED_SERIES + 2 * (bank), 0, 8)}

const struct setting lds8160_settings[LDS8160_SETTINGS] = {
    /* The LED figures are those of the part that the chip is preset for: blue, green, red. */
    BANK(0, "a", "A", "blue", 3.2, -1.3),
    BANK(1, "b", "B", "green", 3.2, -1.5),
    BANK(2, "c", "C", "red", 2.1, -2.0),
    [SET_BRIGHTNESS] = {
        "brightness_percent", "Dims all banks together, in the way that keep_mix chooses.",
        NUMBER(0, 100), .fallback = 100, AT(REG_DIMMING, 0, 8), .custom = true, .fades = true},
    [SET_KEEP_MIX] = {
        "keep_mix", "Whether brightness_percent scales each bank's own duty, so that the colour holds (true), "
        "or uses the chip's global dimming register, which takes as many PWM codes from each bank (false).",
        .kind = SETTING_FLAG, .derived = "true under host compensation, else false", .fades = true},
    [SET_MODE] = {
        "mode", "Whether each bank has its own PWM and table (rgb), or all follow bank A's (wled).",
        CHOICES(modes), AT(REG_CONFIG, 7, 1)},
    [SET_DIMMING] = {
        "dimming", "The PWM curve: 12-bit with fine steps at low light, or 8-bit in even steps.",
        CHOICES(dimmings), AT(REG_CONFIG, 6, 1)},
    [SET_PWM_PHASE] = {
        "pwm_phase", "Whether the banks' pulses start together, which mixes colours better, or 120° apart, "
        "which eases the supply.",
        CHOICES(phases), AT(REG_CONFIG, 3, 1)},
    [SET_SOFT_START] = {
        "soft_start", "Whether the LEDs fade in at wake-up and out at shutdown.",
        .kind = SETTING_FLAG, .inverted = true, AT(REG_CONFIG, 1, 1)},
    [SET_RAMP] = {
        "ramp", "How long the PWM takes to ramp up: 250 ms (slow), 64 ms (fast) or no time (off).",
        CHOICES(ramps), AT(REG_TEST, 3, 2)},
    [SET_STANDBY] = {
        "standby", "Whether the LED drivers and the clock are stopped; the registers keep their values.",
        .kind = SETTING_FLAG, AT(REG_CONTROL, 6, 1), .fades = true},
    [SET_STANDBY_MODE] = {
        "standby_mode", "Whether standby draws 125 µA (normal) or 5 µA (low_power, which needs EN at 1.8 V).",
        CHOICES(standbys), AT(REG_CONFIG, 0, 1)},
    [SET_OSCILLATOR_TRIM] = {
        "oscillator_trim", "A trim code for the clock, in place of the factory's.",
        .kind = SETTING_INTEGER, .max = CONTROL_TRIM, .derived = "none", AT(REG_CONTROL, 0, 4), .custom = true},
    [SET_COMPENSATION] = {
        "compensation", "Who adjusts the PWM for temperature: nobody, the chip from its own sensing, or the "
        "daemon from the device's temperature_source.",
        CHOICES(compensations), .derived = "chip where a table, curve or derating is given, else off",
        AT(REG_CONFIG, 2, 1)},
    [SET_SHUTDOWN] = {
        "shutdown_c", "The temperature above which compensation darkens the LEDs.",
        T_CODE, .fallback = 105, AT(REG_SHUTDOWN, 0, 5)},
    [SET_DOUBLE_STEP_FROM] = {
        "double_step_from_c", "The temperature from which each table entry counts twice.",
        T_CODE, .derived = "the highest that the curves allow; none if they need none, or beside a lut",
        AT(REG_BREAKPOINT, 0, 6), .custom = true, .fades = true},
    [SET_DERATE_FROM] = {
        "derate.from_c", "The temperature from which each bank's current falls in a straight line.",
        NUMBER(REFERENCE_C, LUT_LAST_C), .derived = "none"},
    [SET_DERATE_TO] = {
        "derate.to_c", "The temperature at which the derating reaches its end value.",
        NUMBER(REFERENCE_C, LUT_LAST_C), .derived = "none"},
    [SET_DERATE_PERCENT] = {
        "derate.to_percent", "The current at derate.to_c, as a share of that at derate.from_c.",
        NUMBER(0, 100), .derived = "none"},
    [SET_DERATE_MW] = {
        "derate.to_mw", "The power at derate.to_c, of one LED from each bank together (wled: of one LED).",
        NUMBER(0, 500), .derived = "none"},
    [SET_SENSOR_SOURCE] = {
        "sensor.source", "What the chip measures: LEDs A1, B1 and C1, or only its own diode, and then all "
        "banks follow table A.",
        CHOICES(sensors), AT(REG_CONFIG, 4, 1)},
    [SET_SENSOR_FILTER] = {
        "sensor.filter", "Whether the chip filters its measurements.",
        .kind = SETTING_FLAG, AT(REG_TEST, 1, 1)},
    [SET_LED_OFFSET] = {
        "sensor.led_offset_c", "Ambient less junction temperature of the LEDs, for tables that go by the "
        "ambient one.",
        NUMBER(-40, 35), .step = 5, .is_signed = true, AT(REG_TEMPERATURE_OFFSETS, 4, 4)},
    [SET_LED_RISE] = {
        "sensor.led_rise_c", "How far the LEDs' junctions are above ambient during calibration.",
        NUMBER(0, 31), .step = 1, .fallback = 4, AT(REG_LED_RISE, 0, 5)},
    [SET_DIODE_OFFSET] = {
        "sensor.diode_offset_c", "Ambient less junction temperature of the chip's diode.",
        NUMBER(-40, 35), .step = 5, .is_signed = true, AT(REG_TEMPERATURE_OFFSETS, 0, 4)},
    [SET_DIODE_RISE] = {
        "sensor.diode_rise_c", "How far the chip's diode is above ambient during calibration.",
        NUMBER(0, 31), .step = 1, .fallback = 2, AT(REG_DIODE_RISE, 0, 5)},
    [SET_DIODE_VF] = {
        "sensor.diode_vf_mv_per_c", "How the diode's forward voltage changes with temperature; rounded "
        "toward zero, as the factory's figure is.",
        NUMBER(255 * VF_STEP_MV, 0), .step = VF_STEP_MV, .fallback = -1.71, AT(REG_DIODE_VF, 0, 8),
        .custom = true},
    [SET_DIODE_IDEALITY] = {
        "sensor.diode_ideality", "The diode's ideality factor.",
        NUMBER(0, 255.0 / 64), .step = 1.0 / 64, .fallback = 1, AT(REG_DIODE_IDEALITY, 0, 8)},
    [SET_DIODE_SERIES] = {
        "sensor.diode_series_ohm", "The diode's series resistance.",
        NUMBER(0, 4440), .step = DIODE_OHM_STEP, .fallback = 68, AT(REG_DIODE_SERIES, 0, 8)},
};
/* clang-format on */

enum compensation lds8160_compensation(const struct settings *settings)
{
    return (enum compensation)settings->value[SET_COMPENSATION];
}

bool lds8160_is_wled(const struct settings *settings)
{
    return settings->value[SET_MODE] == MODE_WLED;
}

bool lds8160_is_linear(const struct settings *settings)
{
    return settings->value[SET_DIMMING] == DIMMING_LINEAR;
}

bool lds8160_keeps_mix(const struct settings *settings)
{
    return settings->value[SET_KEEP_MIX] != 0;
}

bool lds8160_is_lit(const struct settings *settings, size_t bank)
{
    const double *value = &settings->value[bank * BANK_SETTINGS];

    return value[SET_CURRENT] > 0 && (value[SET_LED1] != 0 || value[SET_LED2] != 0);
}

size_t lds8160_duty_bank(const struct settings *settings, size_t bank)
{
    return lds8160_is_wled(settings) ? 0 : bank;
}

size_t lds8160_table_bank(const struct settings *settings, size_t bank)
{
    if (lds8160_compensation(settings) == COMPENSATION_CHIP &&
        settings->value[SET_SENSOR_SOURCE] == SENSOR_DIODE)
        return 0;
    return lds8160_duty_bank(settings, bank);
}
