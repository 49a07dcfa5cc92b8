/* The M08888 and M08889: commands, alarms, and the rules that software can break. */
#include "sim/m0888x.h"

#include <math.h>

enum {
    RESET_KEY = 0xaa,
    STROBES_CLEAR = 0x01,
    STROBES_READ_BACK = 0x02,
    STROBES_LOCK = 0x10,   /* M08888 */
    REG_UNLOCKED = 0x68,   /* M08888 */
    REG_ALARM_MASK = 0x80, /* M08888 */
    ALARM_OVERSHOOT = 0x80,
    STATUS_BOOST = 0x08, /* M08889 */
};

enum {
    FRAME_HZ_MAX = 10000,
    NOISE_PERIOD_US = 100000,
    /* Reads that are closer together than this count as one look at the sensor. */
    BACK_TO_BACK_US = 5000,
};

/* The bits of the two alarm registers. */
struct alarms {
    uint8_t currents, outputs;
};

enum {
    TALLY_STARTUP_VIOLATIONS,
    TALLY_LOOP_VIOLATIONS,
    TALLY_LIVE_SWITCHES,
};

static bool is_locked(const struct die *die)
{
    return !is_m08889(die) && (die->regs[m0888x_layout(die)->strobes] & STROBES_LOCK);
}

static bool converter_is_on(const struct die *die)
{
    return is_m08889(die) && (die->regs[REG_CONVERTER] & CONVERTER_ON);
}

static bool converter_is_early(const struct die *die)
{
    return converter_is_on(die) && !outputs_are_started(die);
}

/* The values of the M08889's Table 3-1 that leave the user no choice. */
static bool is_ready_to_start(const struct die *die)
{
    const uint8_t *regs = die->regs;

    return !is_m08889(die) || (bit_of(regs[REG_MODE_1], 7) && regs[0x03] == 0x80 && regs[0x05] == 0x7f &&
                               regs[0x06] == 0x7f && regs[0x07] == 0x7f && regs[0x22] == 0x40);
}

static bool uses(const struct die *die, enum control control)
{
    for (size_t channel = 0; channel < CHANNELS; channel++)
        if (outputs_control(die, channel) == control)
            return true;
    return false;
}

static bool loop_is_blind(const struct die *die)
{
    return (uses(die, CPC) || uses(die, IPC)) &&
           ((die->regs[REG_MODE_0] & MODE_0_TARGET_DAC_OFF) || (die->regs[REG_AMPLIFIER] & AMPLIFIER_OFF));
}

/* Whether a write made a change that is safe only while the outputs are disabled. */
static bool switched_live(const struct die *before, const struct die *after)
{
    bool switched = (before->regs[REG_INPUTS] ^ after->regs[REG_INPUTS]) & INPUTS_POLARITIES;

    for (size_t channel = 0; channel < CHANNELS; channel++) {
        const size_t scale = REG_SCALE - 4 * channel;

        switched |= outputs_control(before, channel) != outputs_control(after, channel);
        switched |= outputs_control(after, channel) == CPC && before->regs[scale] != after->regs[scale];
    }
    return switched && outputs_are_enabled(after);
}

static void count_violations(const struct die *before, struct die *after)
{
    const bool starts = !outputs_are_started(before) && outputs_are_started(after);

    if ((converter_is_early(after) && !converter_is_early(before)) || (starts && !is_ready_to_start(after)))
        after->seen.tallies[TALLY_STARTUP_VIOLATIONS]++;
    if (loop_is_blind(after) && !loop_is_blind(before))
        after->seen.tallies[TALLY_LOOP_VIOLATIONS]++;
    if (switched_live(before, after))
        after->seen.tallies[TALLY_LIVE_SWITCHES]++;
}

static void read_back(struct die *die)
{
    /* Whoever sees a code here knows that it has been latched. */
    if (!die->conditions[CONDITION_READ_BACK_DEAD])
        outputs_await_edge(die);
    for (size_t channel = 0; channel < CHANNELS; channel++) {
        const unsigned code = outputs_dac_code(die, channel, channel);
        uint8_t *pair = &die->regs[m0888x_layout(die)->read_back - 4 * channel];

        pair[0] = (uint8_t)(code >> 8);
        pair[1] = (uint8_t)code;
    }
}

static void write_register(struct die *die, uint8_t reg, uint8_t value)
{
    const struct layout *layout = m0888x_layout(die);
    const struct die before = *die;

    if (is_locked(die))
        return;
    if (reg == layout->reset && value == RESET_KEY) {
        die_reset(die);
        return;
    }
    die_store(die, reg, value);
    count_violations(&before, die);
    /* Nothing was latched before the start, so the first edge finds the registers complete. */
    if (!outputs_are_started(&before) && outputs_are_started(die))
        outputs_await_edge(die);
    if (reg == layout->strobes && (value & STROBES_READ_BACK))
        read_back(die);
}

static bool is_over_current(const struct die *die, size_t output)
{
    bool over = die->conditions[output] == CHANNEL_OVER_CURRENT;

    for (size_t active = 0; active < CHANNELS; active++)
        over |= outputs_dac_code(die, active, output) >> 2 > die->regs[REG_THRESHOLD - output];
    return over;
}

/* The alarms whose causes are present now. */
static struct alarms present_alarms(const struct die *die)
{
    /* By the converter's condition. Over-voltage raises the positive current alarm too. */
    static const uint8_t converter_alarms[] = {0x00, 0x50, 0x10, 0x20};
    const bool enabled = outputs_are_enabled(die);
    unsigned currents = 0;
    unsigned outputs = 0;

    if (!die_is_powered(die) || !outputs_are_started(die))
        return (struct alarms){0};
    for (unsigned channel = 0; channel < CHANNELS; channel++) {
        const uint8_t condition = die->conditions[channel];
        const bool detects = !bit_of(die->regs[REG_DETECTORS + channel / 2], channel % 2 * 4);

        if (enabled && is_over_current(die, channel))
            currents |= 0x20U << channel;
        if (enabled && condition == CHANNEL_NO_HEADROOM)
            currents |= 0x04U << channel;
        if (detects && (condition == CHANNEL_OPEN || condition == CHANNEL_SHORT))
            outputs |= 0x01U << channel;
    }
    if (enabled && uses(die, IPC) && die->conditions[CONDITION_PHOTODIODE] == PHOTODIODE_OVERLOAD)
        outputs |= ALARM_OVERSHOOT;
    if (converter_is_on(die))
        outputs |= converter_alarms[die->conditions[CONDITION_CONVERTER] % ARRAY_SIZE(converter_alarms)];
    return (struct alarms){(uint8_t)currents, (uint8_t)outputs};
}

/* The M08888's pin 23 follows the alarm in status mode, and otherwise pulses whenever the alarm comes or
 * goes. */
static void drive_alarm_pin(struct die *die, struct alarms alarms)
{
    if (is_m08889(die))
        return;

    const bool alarming = alarms.currents || (alarms.outputs & ~die->regs[REG_ALARM_MASK]);
    const bool is_routed = die_is_powered(die) && (die->regs[REG_INPUTS] & INPUTS_PIN_23) == PIN_23_ALARM;
    const bool shows_status = die->regs[REG_MODE_0] & MODE_0_ALARM_STATUS;

    pins_set_alarm(die, is_routed && shows_status && alarming);
    if (is_routed && !shows_status && alarming != inner(die)->was_alarming)
        pins_pulse_alarm(die);
    inner(die)->was_alarming = alarming;
}

static void settle(struct die *die)
{
    const struct layout *layout = m0888x_layout(die);
    const bool clearing = die->regs[layout->strobes] & STROBES_CLEAR;

    if (clearing)
        die->regs[layout->current_alarms] = die->regs[layout->output_alarms] = 0;
    outputs_follow(die);
    /* An alarm shuts an output off only after the current has flowed. */
    outputs_note_peaks(die);

    const struct alarms alarms = present_alarms(die);
    drive_alarm_pin(die, alarms);
    if (clearing || !(alarms.currents || alarms.outputs))
        return;
    die->regs[layout->current_alarms] |= alarms.currents;
    die->regs[layout->output_alarms] |= alarms.outputs;
    /* If that has shut an output off, its over-current is already over. */
    drive_alarm_pin(die, present_alarms(die));
}

static uint8_t temperature_code(const struct die *die)
{
    const double noise = die->quantities[QUANTITY_SENSOR_NOISE].value;
    const double code =
        (die->temperature_c + 40) / 0.65 + (inner_of(die)->noise_is_negative ? -noise : noise);

    return die->conditions[CONDITION_SENSOR_DEAD] ? 0 : (uint8_t)lround(fmin(fmax(code, 0), UINT8_MAX));
}

/* The noise changes its sign at a read, so that no poll period can hide it. */
static void turn_noise(struct die *die)
{
    struct inner *state = inner(die);

    if (die->now_us - state->noise_turned_us >= NOISE_PERIOD_US &&
        die->now_us - state->sensor_read_us >= BACK_TO_BACK_US) {
        state->noise_is_negative = !state->noise_is_negative;
        state->noise_turned_us = die->now_us;
    }
    state->sensor_read_us = die->now_us;
}

static bool is_read_back(const struct layout *layout, uint8_t reg)
{
    for (size_t channel = 0; channel < CHANNELS; channel++)
        if (reg == layout->read_back - 4 * channel || reg == layout->read_back - 4 * channel + 1)
            return true;
    return false;
}

static uint8_t peek(const struct die *die, uint8_t reg)
{
    const struct layout *layout = m0888x_layout(die);
    const uint8_t value = die->regs[reg];

    if (reg == layout->temperature && !(die->regs[REG_SENSOR] & SENSOR_OFF))
        return temperature_code(die);
    if (die->conditions[CONDITION_READ_BACK_DEAD] && is_read_back(layout, reg))
        return 0;
    if (reg != layout->output_alarms)
        return value;
    if (!is_m08889(die))
        return value & (uint8_t)~die->regs[REG_ALARM_MASK];
    return converter_is_on(die) && die->conditions[CONDITION_CONVERTER_MODE] ? value | STATUS_BOOST : value;
}

static uint8_t read_register(struct die *die, uint8_t reg)
{
    if (reg == m0888x_layout(die)->temperature)
        turn_noise(die);
    return is_locked(die) && reg != REG_UNLOCKED ? 0 : peek(die, reg);
}

static void power_up(struct die *die)
{
    inner(die)->noise_turned_us = inner(die)->sensor_read_us = die->now_us;
    outputs_power_up(die);
}

static void frame(struct die *die, uint8_t word)
{
    (void)word;
    outputs_edge(die);
}

static void facts(const struct die *die, struct sim_sink *sink)
{
    sim_number(sink, NULL, "started", outputs_are_started(die) && (!is_m08889(die) || converter_is_on(die)));
    if (!is_m08889(die))
        sim_number(sink, NULL, "registers_locked", is_locked(die));
    outputs_facts(die, sink);
}

static const char *const channel_words[] = {"ok", "open", "short", "over_current", "no_headroom", NULL};
static const char *const frame_words[] = {"running", "stopped", NULL};
static const char *const booleans[] = {"false", "true", NULL};
static const char *const photodiode_words[] = {"ok", "dark", "overload", NULL};
static const char *const input_words[] = {"high", "low", NULL};
static const char *const latch_words[] = {"ok", "stuck", NULL};
static const char *const ok_or_dead[] = {"ok", "dead", NULL};
static const char *const converter_words[] = {"ok", "over_voltage", "over_current", "negative_current", NULL};
static const char *const converter_modes[] = {"buck", "boost", NULL};
static const char *const tallies[] = {"startup_violations", "loop_violations", "live_switches", NULL};

#define FAMILY_CONDITIONS                                                                                    \
    {"ch0", channel_words, 0}, {"ch1", channel_words, 0}, {"ch2", channel_words, 0},                         \
        {"frames", frame_words, 0}, {"lp_mode", booleans, 0}, {"photodiode", photodiode_words, 0},           \
        {"ch0.input", input_words, 0}, {"ch1.input", input_words, 0}, {"ch2.input", input_words, 0},         \
        {"latch", latch_words, 0}, {"read_back", ok_or_dead, 0}, {"sensor", ok_or_dead, 0},

static const struct sim_condition m08888_conditions[] = {FAMILY_CONDITIONS{0}};

static const struct sim_condition m08889_conditions[] = {
    FAMILY_CONDITIONS{"dcdc", converter_words, 0},
    {"dcdc_mode", converter_modes, 1},
    {0},
};

static const struct sim_quantity quantities[] = {
    {"frame_hz", FRAME_HZ_MAX}, {"sensor_noise", UINT8_MAX}, {0}};

#define FAMILY                                                                                               \
    .family_map = m0888x_family_map, .tallies = tallies, .action = {"frame", NULL, 0}, .act = frame,         \
    .quantities = quantities, .power_up = power_up, .write = write_register, .peek = peek,                   \
    .read = read_register, .tick = outputs_tick, .settle = settle, .clear = outputs_await_edge,              \
    .is_lit = outputs_are_lit, .facts = facts, .glance = outputs_glance

const struct sim_model sim_m08888 = {
    .name = "m08888",
    .spi_max_hz = 3400000,
    .map = m08888_map,
    .conditions = m08888_conditions,
    FAMILY,
};

const struct sim_model sim_m08889 = {
    .name = "m08889",
    .map = m08889_map,
    .conditions = m08889_conditions,
    FAMILY,
};
