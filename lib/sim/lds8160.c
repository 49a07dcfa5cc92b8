/* The LDS8160, with an RGB LED on each pair of outputs: blue on bank A, green on B and red on C. */
#include <assert.h>
#include <math.h>
#include <string.h>

#include "sim/model.h"

enum {
    REG_CURRENT = 0x00,
    REG_ENABLE = 0x03,
    REG_GLOBAL_DIMMING = 0x04,
    REG_DUTY = 0x05,
    REG_TEST = 0x19,
    REG_SHORTED = 0x1c,
    REG_FAULTY = 0x1d,
    REG_CONFIG = 0x1e,
    REG_CONTROL = 0x1f,
    REG_OFFSETS = 0x49,
    REG_SHUTDOWN = 0x4a,
    REG_BREAKPOINT = 0x4b,
    REG_TABLES = 0x50,
    REG_FIRST_SENSING = 0xa0,

    ENABLE_TOO_HOT = 0x80,
    TEST_DIAGNOSE = 0x20,
    CONFIG_RGB = 0x80,
    CONFIG_LINEAR = 0x40,
    CONFIG_DIODE = 0x10,
    CONFIG_NO_ADJUST = 0x04,
    CONTROL_RESET = 0x80,
    CONTROL_STANDBY = 0x40,
    CONTROL_CALIBRATE = 0x10,
    BREAKPOINT_ON = 0x20,
};

enum {
    BANKS = 3,
    LEDS = 6,
    T_CODES = 32,
    T_CODE_OF_25_C = 12,
    TABLE_SIZE = T_CODES / 2,
    CALIBRATION_US = 16000,
    RETENTION_US = 10000,
    START_UP_US = 500,
    DIE_SHUTDOWN_C = 150,
};

enum {
    LED_OK,
    LED_OPEN,
    LED_SHORT_TO_GROUND,
    LED_SHORT_TO_VIN,
};

enum {
    TALLY_CALIBRATIONS,
    TALLY_CALIBRATIONS_LIT,
    TALLY_CALIBRATIONS_NEEDLESS,
    TALLY_DIAGNOSES,
};

struct inner {
    int64_t calibration_ends_us;
    bool calibrating_lit;
    bool calibrated;
    bool sensing_changed; /* since the last calibration began */
    bool overheated;      /* the die's own protection, which holds until a restart */
};
static_assert(sizeof(struct inner) <= SIM_INNER_SIZE, "the state must fit");

static struct inner *inner(struct die *die)
{
    return (void *)die->inner;
}

static const struct inner *inner_of(const struct die *die)
{
    return (const void *)die->inner;
}

/* Where the datasheet gives no power-up value, it is zero. */
static const struct sim_span map[] = {
    {0x00, 0x02, 0x00, 0xff, 0x00}, {0x03, 0x03, 0x00, 0x3f, 0x00}, {0x04, 0x07, 0x00, 0xff, 0x00},
    {0x19, 0x19, 0x00, 0xdf, 0xc5}, {0x1c, 0x1d, 0x00, 0x00, 0x00}, {0x1e, 0x1e, 0x84, 0xff, 0x20},
    {0x1f, 0x1f, 0x00, 0x4f, 0x00}, {0x49, 0x49, 0x00, 0xff, 0x00}, {0x4a, 0x4a, 0x1c, 0x1f, 0x00},
    {0x4b, 0x4b, 0x00, 0x3f, 0x00}, {0x50, 0x7f, 0x00, 0xff, 0x00}, {0xa0, 0xa0, 0x00, 0xff, 0x00},
    {0xa2, 0xa2, 0x00, 0xff, 0x00}, {0xa4, 0xa4, 0x00, 0xff, 0x00}, {0xa6, 0xa6, 0x00, 0xff, 0x00},
    {0xc0, 0xc0, 0x00, 0xff, 0x00}, {0xd0, 0xd0, 0x04, 0x1f, 0x00}, {0xd2, 0xd2, 0x02, 0x1f, 0x00},
    {0xd4, 0xd4, 0x00, 0xff, 0x00}, {0xd6, 0xd6, 0x00, 0xff, 0x00}, {0xd8, 0xd8, 0x00, 0xff, 0x00},
    {0xda, 0xda, 0x00, 0xff, 0x00}, {0xdc, 0xdc, 0xed, 0xff, 0x00}, {0},
};

/* Table A1.1, from -35 °C in steps of 5. */
static const int factory_tables[BANKS][T_CODES] = {
    {0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, -3, -3, -3, -4, -4, -5, -6},
    {-1, 0, -1, 0, -1, 0, -1, 0, 0, -1, 0, 0, 0, 0, 0, 1, 0, 1, -3, -3, -3, -4, -4, -5, -6},
    {-1, -2, -1, -1, -2, -1, -2, -2, -1, -1, -2, -2, 0, 2, 2, 2, 2, 2, -3, -3, -3, -4, -4, -5, -6},
};

/* The LED's light at a given current, relative to 25 °C. */
static const double light_at_c[] = {-35, 25, 50, 85, 120};
static const double light[BANKS][ARRAY_SIZE(light_at_c)] = {
    {1, 1, 1, 1, 1},
    {1.1, 1, 0.9615, 0.9, 0.84},
    {1.45, 1, 0.833, 0.62, 0.45},
};

static double relative_light(size_t bank, double celsius)
{
    size_t upper = 1;

    while (upper < ARRAY_SIZE(light_at_c) - 1 && celsius > light_at_c[upper])
        upper++;
    const double way = (celsius - light_at_c[upper - 1]) / (light_at_c[upper] - light_at_c[upper - 1]);
    return light[bank][upper - 1] + fmin(fmax(way, 0), 1) * (light[bank][upper] - light[bank][upper - 1]);
}

static int signed_nibble(unsigned bits)
{
    return (int)(bits & 7) - (int)(bits & 8);
}

/* In whole degrees, with the offset for whichever sensor is in use. */
static int measured_c(const struct die *die)
{
    const unsigned offsets = die->regs[REG_OFFSETS];

    return (int)lround(die->temperature_c) +
           5 * signed_nibble(die->regs[REG_CONFIG] & CONFIG_DIODE ? offsets : offsets >> 4);
}

static bool is_above_shutdown(const struct die *die)
{
    return measured_c(die) > -35 + 5 * die->regs[REG_SHUTDOWN];
}

static int correction(const struct die *die, size_t table)
{
    const int above_lowest = measured_c(die) + 35;
    const int t_code = above_lowest < 0 ? 0 : above_lowest / 5 < T_CODES ? above_lowest / 5 : T_CODES - 1;
    const int breakpoint = die->regs[REG_BREAKPOINT];
    const uint8_t *pairs = &die->regs[REG_TABLES + table * TABLE_SIZE];
    int sum = 0;

    for (int code = t_code; code != T_CODE_OF_25_C; code += code > T_CODE_OF_25_C ? -1 : 1) {
        const int delta = signed_nibble((unsigned)pairs[code / 2] >> (code % 2 * 4));
        const bool doubled = (breakpoint & BREAKPOINT_ON) && code >= breakpoint % T_CODES;

        sum += doubled ? 2 * delta : delta;
    }
    return sum;
}

/* The sum that drives a bank's PWM generator, before it is held to eight bits. */
static int summed_code(const struct die *die, size_t bank)
{
    const uint8_t config = die->regs[REG_CONFIG];
    const size_t generator = config & CONFIG_RGB ? bank : 0;
    const int dimmed = die->regs[REG_DUTY + generator] - die->regs[REG_GLOBAL_DIMMING];

    if (die->regs[REG_GLOBAL_DIMMING] == 0xff)
        return 0;
    /* The datasheet does not promise a shutdown without the engine, so the model has none. */
    if (config & CONFIG_NO_ADJUST)
        return dimmed;
    return is_above_shutdown(die) ? 0 : dimmed + correction(die, config & CONFIG_DIODE ? 0 : generator);
}

static int pwm_code(const struct die *die, size_t bank)
{
    const int code = summed_code(die, bank);

    return code < 0 ? 0 : code > 0xff ? 0xff : code;
}

static double duty(const struct die *die, size_t bank)
{
    /* Table A4.1: what each code adds to the 12-bit on-count, by groups of 32 codes. */
    static const int rise[] = {1, 2, 2, 4, 8, 16, 32, 64};
    const int code = pwm_code(die, bank);

    if (code == 0xff)
        return 1;
    if (die->regs[REG_CONFIG] & CONFIG_LINEAR)
        return code / 256.0;

    /* Code 0 is in the first group and adds nothing. */
    int count = rise[code / 32] * (code % 32 + 1) - 1;
    for (int group = 0; group < code / 32; group++)
        count += 32 * rise[group];
    return count / 4096.0;
}

static double set_ma(const struct die *die, size_t bank)
{
    return die->regs[REG_CURRENT + bank] * 0.125;
}

/* The height of the pulses through one LED. */
static double led_ma(const struct die *die, size_t led)
{
    const bool runs =
        die_is_powered(die) && !(die->regs[REG_CONTROL] & CONTROL_STANDBY) && !inner_of(die)->overheated;

    if (!runs || !bit_of(die->regs[REG_ENABLE], (unsigned)led) || die->conditions[led] != LED_OK)
        return 0;
    return set_ma(die, led / 2);
}

static double bank_ma(const struct die *die, size_t bank)
{
    return larger(led_ma(die, 2 * bank), led_ma(die, 2 * bank + 1));
}

static bool is_driving(const struct die *die)
{
    for (size_t bank = 0; bank < BANKS; bank++)
        if (bank_ma(die, bank) * duty(die, bank) > 0)
            return true;
    return false;
}

static bool is_lit(const struct die *die)
{
    for (size_t led = 0; led < LEDS; led++)
        if (die->conditions[led] == LED_SHORT_TO_VIN)
            return true;
    return is_driving(die);
}

static void diagnose(struct die *die)
{
    unsigned shorted = 0;
    unsigned faulty = 0;

    for (size_t led = 0; led < LEDS; led++) {
        shorted |= (unsigned)(die->conditions[led] == LED_SHORT_TO_GROUND) << led;
        faulty |= (unsigned)(die->conditions[led] != LED_OK) << led;
    }
    die->regs[REG_SHORTED] = (uint8_t)shorted;
    die->regs[REG_FAULTY] = (uint8_t)faulty;
}

static void power_up(struct die *die)
{
    for (size_t bank = 0; bank < BANKS; bank++)
        for (size_t code = 0; code < T_CODES; code++)
            die->regs[REG_TABLES + (bank * T_CODES + code) / 2] |=
                (uint8_t)(((unsigned)factory_tables[bank][code] & 0xf) << (code % 2 * 4));
    diagnose(die);
}

/* The bits of a register that say how the temperature is sensed. */
static unsigned sensing_bits(uint8_t reg)
{
    if (reg == REG_CONFIG)
        return CONFIG_DIODE;
    return reg == REG_OFFSETS || reg >= REG_FIRST_SENSING ? 0xff : 0;
}

static void write_register(struct die *die, uint8_t reg, uint8_t value)
{
    const uint8_t before = die->regs[reg];

    die_store(die, reg, value);
    if ((before ^ die->regs[reg]) & sensing_bits(reg))
        inner(die)->sensing_changed = true;
    if (reg == REG_TEST && (value & TEST_DIAGNOSE)) {
        die->seen.tallies[TALLY_DIAGNOSES]++;
        diagnose(die);
    } else if (reg == REG_CONTROL && (value & CONTROL_RESET)) {
        die_reset(die);
    } else if (reg == REG_CONTROL && (value & CONTROL_CALIBRATE)) {
        die->seen.tallies[TALLY_CALIBRATIONS]++;
        if (inner(die)->calibrated && !inner(die)->sensing_changed)
            die->seen.tallies[TALLY_CALIBRATIONS_NEEDLESS]++;
        inner(die)->sensing_changed = false;
        die->regs[REG_CONTROL] |= CONTROL_CALIBRATE;
        inner(die)->calibration_ends_us = die->now_us + CALIBRATION_US;
        inner(die)->calibrating_lit = false;
    }
}

static void tick(struct die *die)
{
    if (!(die->regs[REG_CONTROL] & CONTROL_CALIBRATE))
        return;
    /* Standby stops the oscillator. */
    if (die->regs[REG_CONTROL] & CONTROL_STANDBY) {
        inner(die)->calibration_ends_us = die->now_us + CALIBRATION_US;
    } else if (die->now_us >= inner(die)->calibration_ends_us) {
        die->regs[REG_CONTROL] &= (uint8_t)~CONTROL_CALIBRATE;
        inner(die)->calibrated = true;
    }
}

static void settle(struct die *die)
{
    struct inner *state = inner(die);

    state->overheated |= die->temperature_c > DIE_SHUTDOWN_C;
    die->regs[REG_ENABLE] &= (uint8_t)~ENABLE_TOO_HOT;
    if (state->overheated || is_above_shutdown(die))
        die->regs[REG_ENABLE] |= ENABLE_TOO_HOT;

    if ((die->regs[REG_CONTROL] & CONTROL_CALIBRATE) && !state->calibrating_lit && is_driving(die)) {
        state->calibrating_lit = true;
        die->seen.tallies[TALLY_CALIBRATIONS_LIT]++;
    }
    for (size_t bank = 0; bank < BANKS; bank++) {
        const double average_ma = bank_ma(die, bank) * duty(die, bank);

        die_note_peak(die, bank, average_ma > 0 ? bank_ma(die, bank) : 0);
        die_note_peak(die, BANKS + bank, average_ma);
    }
}

/* One passage of the datasheet has WLED mode use table A alone, and another needs all three to be loaded.
 * What banks B and C do is therefore known only while the tables are equal. */
static bool wled_tables_differ(const struct die *die)
{
    const uint8_t *tables = &die->regs[REG_TABLES];

    if (die->regs[REG_CONFIG] & (CONFIG_RGB | CONFIG_NO_ADJUST))
        return false;
    for (size_t bank = 1; bank < BANKS; bank++)
        if (memcmp(tables, tables + bank * TABLE_SIZE, TABLE_SIZE) != 0)
            return true;
    return false;
}

static void glance(const struct die *die, struct sim_glance *ret_glance)
{
    for (size_t bank = 0; bank < BANKS; bank++) {
        ret_glance->set_ma[bank] = set_ma(die, bank);
        ret_glance->light[bank] = bank_ma(die, bank) * duty(die, bank);
        ret_glance->most_ma[bank] = ret_glance->light[bank] > 0 ? bank_ma(die, bank) : 0;
    }
}

static void facts(const struct die *die, struct sim_sink *sink)
{
    static const char *const names[BANKS] = {"a", "b", "c"};
    bool overflows = false;

    for (size_t bank = 0; bank < BANKS; bank++) {
        const char *name = names[bank];
        const double average_ma = bank_ma(die, bank) * duty(die, bank);

        sim_number(sink, name, "current_ma", bank_ma(die, bank));
        sim_number(sink, name, "pwm_code", pwm_code(die, bank));
        sim_number(sink, name, "duty_percent", 100 * duty(die, bank));
        sim_number(sink, name, "average_ma", average_ma);
        sim_number(sink, name, "light_percent",
                   100 * average_ma / 25 * relative_light(bank, die->temperature_c));
        sim_number(sink, name, "peak_ma", die->seen.peaks[bank]);
        sim_number(sink, name, "peak_average_ma", die->seen.peaks[BANKS + bank]);
        overflows |= summed_code(die, bank) > 0xff;
    }
    sim_number(sink, NULL, "pwm_overflow", overflows);
    sim_number(sink, NULL, "wled_tables_differ", wled_tables_differ(die));
    sim_number(sink, NULL, "calibrated", inner_of(die)->calibrated);
}

static const char *const led_words[] = {"ok", "open", "short_to_ground", "short_to_vin", NULL};

static const struct sim_condition conditions[] = {
    {"a1", led_words, LED_OK},
    {"a2", led_words, LED_OK},
    {"b1", led_words, LED_OK},
    {"b2", led_words, LED_OK},
    {"c1", led_words, LED_OK},
    {"c2", led_words, LED_OK},
    {0},
};

static const char *const tallies[] = {"calibrations", "calibrations_lit", "calibrations_needless",
                                      "diagnoses", NULL};

const struct sim_model sim_lds8160 = {
    .name = "lds8160",
    .retention_us = RETENTION_US,
    .start_up_us = START_UP_US,
    .map = map,
    .conditions = conditions,
    .tallies = tallies,
    .power_up = power_up,
    .write = write_register,
    .tick = tick,
    .settle = settle,
    .is_lit = is_lit,
    .facts = facts,
    .glance = glance,
};
