/* The M08035 and M08045 reclockers. */
#include <assert.h>

#include "sim/model.h"

enum {
    REG_LOS_CONFIG = 0x06,
    REG_MUX = 0x07,
    REG_OUT_A = 0x09,
    REG_OUTPUTS = 0x0b,
    REG_OUT_B = 0x0c,
    REG_GLOBAL = 0x0d,
    REG_RECLOCKER = 0x12,
    REG_AUTO_BYPASS = 0x14,
    REG_RESET = 0x80,
    REG_LOS_0 = 0x83,
    REG_LOS_1 = 0x84,
    REG_CLEAR = 0x85,
    REG_ALARMS = 0x88,
    REG_RATE = 0x89,

    LOS_POWERED_DOWN = 0xe0,
    LOS_FORCED = 0x10,
    LOS_NEVER_SQUELCH = 0x08,
    LOS_CLOCK_OUTPUT = 0x01,
    SWING = 0x0c, /* of A in REG_OUT_A, and of B in REG_OUTPUTS */
    OUTPUTS_MUTE_A = 0x10,
    OUT_B_ENABLE = 0x04,
    GLOBAL_ALL_INPUTS = 0x08,
    GLOBAL_POWER_DOWN = 0x01,
    RECLOCKER_BYPASS = 0x02,
    RECLOCKER_POWER_DOWN = 0x01,
    AUTO_BYPASS_OFF = 0x01,
    RESET_KEY = 0xaa,
    CLEAR_SOFT_RESET = 0x02,
    CLEAR_ALARMS = 0x01,
    ALARM_NO_REFERENCE = 0x20,
    ALARM_REFERENCE_UNLOCKED = 0x10,
    ALARM_LOCK_LOST = 0x01,
    ALARMS_UNDEFINED = 0x0e,
    RATE_UNDEFINED = 0xfc,
};

enum {
    INPUTS = 4,
    CONDITION_REFERENCE = INPUTS,
};

/* The first four have the same codes as in the rate registers. */
enum {
    SIGNAL_NONE,
    SIGNAL_SD,
    SIGNAL_HD,
    SIGNAL_3G,
    SIGNAL_NO_LOCK,
};

enum {
    REFERENCE_OK,
    REFERENCE_MISSING,
    REFERENCE_UNLOCKED,
};

enum {
    TALLY_DROPOUTS,
    TALLY_SWITCHES,
};

struct inner {
    uint32_t noise;
    uint32_t flags; /* the three alarm registers, as the alarm pin last saw them */
    bool was_passing;
};
static_assert(sizeof(struct inner) <= SIM_INNER_SIZE, "the state must fit");

static struct inner *inner(struct die *die)
{
    return (void *)die->inner;
}

static const struct sim_span map[] = {
    {0x00, 0x00, 0x00, 0xff, 0xcf}, {0x01, 0x03, 0x00, 0xff, 0xf3},
    {0x04, 0x04, 0x00, 0xff, 0xdb}, {0x05, 0x05, 0x00, 0xff, 0xdd},
    {0x06, 0x06, 0x20, 0xff, 0x02}, {0x07, 0x07, 0x40, 0xff, 0xfc},
    {0x08, 0x08, 0xc8, 0xff, 0xff}, {0x09, 0x09, 0x88, 0xff, 0xf0},
    {0x0a, 0x0a, 0x00, 0xff, 0xcf}, {0x0b, 0x0b, 0x08, 0xff, 0xe3},
    {0x0c, 0x0c, 0x02, 0xff, 0xfb}, {0x0d, 0x0d, 0x00, 0xff, 0xf4},
    {0x0e, 0x0e, 0x00, 0xff, 0xf8}, {0x0f, 0x0f, 0x00, 0xff, 0xc0},
    {0x10, 0x10, 0x30, 0xff, 0xff}, {0x11, 0x11, 0x00, 0xff, 0xff},
    {0x12, 0x12, 0x00, 0xff, 0xf0}, {0x13, 0x13, 0x00, 0xff, 0xff},
    {0x14, 0x14, 0x00, 0xff, 0xfe}, {0x15, 0x15, 0x00, 0xff, 0xff},
    {0x16, 0x16, 0x20, 0xff, 0x8f}, {0x17, 0x17, 0xc0, 0xff, 0xff},
    {0x18, 0x18, 0xc8, 0xff, 0xdf}, {0x19, 0x19, 0x03, 0xff, 0xff},
    {0x1a, 0x1a, 0x55, 0xff, 0x00}, {0x80, 0x80, 0x00, 0xff, 0x00},
    {0x81, 0x81, 0x0b, 0x00, 0x00}, {0x82, 0x82, 0x04, 0x00, 0x00},
    {0x83, 0x84, 0x00, 0x00, 0x00}, {0x85, 0x85, 0x00, 0xff, 0xfc},
    {0x87, 0x87, 0x00, 0xff, 0x00}, {0x88, 0x89, 0x00, 0x00, 0x00},
    {0x96, 0x96, 0x00, 0xff, 0xbf}, {0},
};

static const struct {
    uint8_t reg, mask;
} los_bits[INPUTS] = {{REG_LOS_0, 0x04}, {REG_LOS_0, 0x20}, {REG_LOS_1, 0x02}, {REG_LOS_1, 0x20}};

static size_t selected(const struct die *die)
{
    return die->regs[REG_MUX] % INPUTS;
}

static bool is_powered(const struct die *die)
{
    return die_is_powered(die) && !(die->regs[REG_GLOBAL] & GLOBAL_POWER_DOWN);
}

static bool detector_works(const struct die *die, size_t input)
{
    return is_powered(die) && (input == selected(die) || (die->regs[REG_GLOBAL] & GLOBAL_ALL_INPUTS)) &&
           (die->regs[REG_LOS_CONFIG] & LOS_POWERED_DOWN) != LOS_POWERED_DOWN;
}

static bool los_is_asserted(const struct die *die, size_t input)
{
    return detector_works(die, input) &&
           (die->conditions[input] == SIGNAL_NONE || (die->regs[REG_LOS_CONFIG] & LOS_FORCED));
}

/* What leaves the multiplexer. */
static uint8_t routed_signal(const struct die *die)
{
    const bool squelched =
        los_is_asserted(die, selected(die)) && !(die->regs[REG_LOS_CONFIG] & LOS_NEVER_SQUELCH);

    return is_powered(die) && !squelched ? die->conditions[selected(die)] : SIGNAL_NONE;
}

/* The datasheet does not promise a lock in bypass, so the model has none. */
static uint8_t locked_rate(const struct die *die)
{
    const uint8_t signal = routed_signal(die);
    const unsigned manual = die->regs[REG_RECLOCKER] >> 2 & 3U;

    if ((die->regs[REG_RECLOCKER] & (RECLOCKER_BYPASS | RECLOCKER_POWER_DOWN)) ||
        (die->regs[REG_CLEAR] & CLEAR_SOFT_RESET) || die->conditions[CONDITION_REFERENCE] != REFERENCE_OK ||
        signal >= SIGNAL_NO_LOCK || (signal == SIGNAL_3G && die_model(die) == &sim_m08035) ||
        (manual != 0 && manual != signal))
        return SIGNAL_NONE;
    return signal;
}

static bool video_gets_through(const struct die *die)
{
    const uint8_t control = die->regs[REG_RECLOCKER];
    const bool auto_bypass =
        !(control & RECLOCKER_POWER_DOWN) && !(die->regs[REG_AUTO_BYPASS] & AUTO_BYPASS_OFF);

    return routed_signal(die) != SIGNAL_NONE &&
           (locked_rate(die) != SIGNAL_NONE || (control & RECLOCKER_BYPASS) || auto_bypass);
}

static bool a_is_on(const struct die *die)
{
    return is_powered(die) && (die->regs[REG_OUT_A] & SWING) && !(die->regs[REG_OUTPUTS] & OUTPUTS_MUTE_A);
}

static bool b_is_on(const struct die *die)
{
    return is_powered(die) && (die->regs[REG_OUTPUTS] & SWING) &&
           ((die->regs[REG_OUT_B] & OUT_B_ENABLE) || (die->regs[REG_LOS_CONFIG] & LOS_CLOCK_OUTPUT));
}

static bool is_lit(const struct die *die)
{
    return a_is_on(die) || b_is_on(die);
}

static void latch_alarms(struct die *die)
{
    static const uint8_t reference_alarms[] = {0, ALARM_NO_REFERENCE | ALARM_REFERENCE_UNLOCKED,
                                               ALARM_REFERENCE_UNLOCKED};

    if (die->regs[REG_CLEAR] & CLEAR_ALARMS) {
        die->regs[REG_LOS_0] = die->regs[REG_LOS_1] = die->regs[REG_ALARMS] = 0;
        return;
    }
    for (size_t input = 0; input < INPUTS; input++)
        if (los_is_asserted(die, input))
            die->regs[los_bits[input].reg] |= los_bits[input].mask;
    if (locked_rate(die) == SIGNAL_NONE)
        die->regs[REG_ALARMS] |= ALARM_LOCK_LOST;
    die->regs[REG_ALARMS] |=
        reference_alarms[die->conditions[CONDITION_REFERENCE] % ARRAY_SIZE(reference_alarms)];
}

/* The alarm pin gives one pulse when any flag becomes set (§4.9). */
static void drive_alarm_pin(struct die *die)
{
    const uint32_t flags =
        (uint32_t)die->regs[REG_LOS_0] << 16 | (uint32_t)die->regs[REG_LOS_1] << 8 | die->regs[REG_ALARMS];

    if (die_is_powered(die) && (flags & ~inner(die)->flags))
        pins_pulse_alarm(die);
    inner(die)->flags = flags;
}

static void settle(struct die *die)
{
    const bool passing = a_is_on(die) && video_gets_through(die);

    if (inner(die)->was_passing && !passing)
        die->seen.tallies[TALLY_DROPOUTS]++;
    inner(die)->was_passing = passing;

    die->regs[REG_RATE] = locked_rate(die);
    latch_alarms(die);
    drive_alarm_pin(die);
}

static void write_register(struct die *die, uint8_t reg, uint8_t value)
{
    const size_t input = selected(die);

    die_store(die, reg, value);
    if (reg == REG_RESET && value == RESET_KEY) {
        die_reset(die);
    } else if (selected(die) != input) {
        /* The new feed has another phase, so the loop has to lock again. */
        die->seen.tallies[TALLY_SWITCHES]++;
        die->regs[REG_ALARMS] |= ALARM_LOCK_LOST;
    }
}

/* The bit of a detector without power means nothing. Here it is always wrong, to catch whoever trusts it. */
static uint8_t peek(const struct die *die, uint8_t reg)
{
    uint8_t value = die->regs[reg];

    for (size_t input = 0; input < INPUTS; input++) {
        if (los_bits[input].reg != reg || detector_works(die, input))
            continue;
        value &= (uint8_t)~los_bits[input].mask;
        if (die->conditions[input] != SIGNAL_NONE)
            value |= los_bits[input].mask;
    }
    return value;
}

static uint8_t read_register(struct die *die, uint8_t reg)
{
    const unsigned undefined = reg == REG_ALARMS ? ALARMS_UNDEFINED : reg == REG_RATE ? RATE_UNDEFINED : 0;

    inner(die)->noise = inner(die)->noise * 1664525U + 1013904223U;
    return (uint8_t)(peek(die, reg) | (inner(die)->noise >> 24 & undefined));
}

/* The signal goes away and comes back at once. */
static void glitch(struct die *die, uint8_t input)
{
    const uint8_t signal = die->conditions[input];

    die->conditions[input] = SIGNAL_NONE;
    settle(die);
    die->conditions[input] = signal;
}

static const char *const signals[] = {"none", "sd", "hd", "3g", "no_lock", NULL};

static void facts(const struct die *die, struct sim_sink *sink)
{
    sim_number(sink, NULL, "input", (double)selected(die));
    sim_number(sink, NULL, "locked", locked_rate(die) != SIGNAL_NONE);
    sim_word(sink, NULL, "rate", signals[locked_rate(die)]);
    sim_number(sink, NULL, "out_a", a_is_on(die) && video_gets_through(die));
    sim_number(sink, NULL, "out_b", b_is_on(die) && video_gets_through(die));
}

static void glance(const struct die *die, struct sim_glance *ret_glance)
{
    ret_glance->input = (int)selected(die);
}

static const char *const references[] = {"ok", "missing", "unlocked", NULL};
static const char *const inputs[] = {"in0", "in1", "in2", "in3", NULL};
static const char *const tallies[] = {"dropouts", "switches", NULL};

static const struct sim_condition conditions[] = {
    {"in0", signals, SIGNAL_HD},
    {"in1", signals, SIGNAL_HD},
    {"in2", signals, SIGNAL_NONE},
    {"in3", signals, SIGNAL_NONE},
    {"reference", references, REFERENCE_OK},
    {0},
};

#define RECLOCKER(model_name)                                                                                \
    {                                                                                                        \
        .name = (model_name), .spi_max_hz = 40000000, .map = map, .conditions = conditions,                  \
        .tallies = tallies, .action = {"glitch", inputs, 0}, .act = glitch, .write = write_register,         \
        .peek = peek, .read = read_register, .settle = settle, .is_lit = is_lit, .facts = facts,             \
        .glance = glance,                                                                                    \
    }

const struct sim_model sim_m08035 = RECLOCKER("m08035");
const struct sim_model sim_m08045 = RECLOCKER("m08045");
