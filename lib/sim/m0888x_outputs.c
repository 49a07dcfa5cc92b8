/* The output stages of the M08888 and M08889: from registers, through the latches, to current. */
#include <math.h>
#include <string.h>

#include "sim/m0888x.h"

enum {
    CODE_MAX = 1023,
    TARGET_MAX = 8191,
    /* The slowest video that the model allows for: 25 frames a second. */
    FRAME_US = 40000,
    PEAK_TARGETS = CHANNELS,
    PEAK_FLOWING = 2 * CHANNELS,
    PEAK_TOTAL = 3 * CHANNELS,
    ALL_CHANNELS = (1 << CHANNELS) - 1,
};

/* The board's photodiode gives 1 µA for each mA of drive, so the top target asks for this much. */
static const double top_target_ma = 3250;

static double full_scale_ma(unsigned scale)
{
    return 200 + (2000 - 200) * scale / 63.0;
}

static double code_ma(unsigned code, unsigned scale)
{
    return full_scale_ma(scale) * code / CODE_MAX;
}

static uint16_t pair(const struct die *die, size_t high_reg, unsigned mask)
{
    return (uint16_t)((unsigned)(die->regs[high_reg] << 8 | die->regs[high_reg + 1]) & mask);
}

/* Loads the channels whose bits are set in `channels`, each with its mixing codes and its targets. */
static void load_latch(const struct die *die, unsigned channels, struct latch *latch)
{
    /* By active channel, then by output. */
    static const uint8_t mixing_regs[CHANNELS][CHANNELS] = {
        {0, 0x6c, 0x68}, {0x70, 0, 0x66}, {0x6e, 0x6a, 0}};
    const bool mixes = is_m08889(die);

    for (size_t channel = 0; channel < CHANNELS; channel++) {
        if (!bit_of(channels, (unsigned)channel))
            continue;
        for (size_t output = 0; output < CHANNELS; output++)
            if (output != channel && mixes)
                latch->code[channel][output] = pair(die, mixing_regs[channel][output], CODE_MAX);
        latch->code[channel][channel] = pair(die, REG_CODE - 4 * channel, CODE_MAX);
        latch->scale[channel][NORMAL_POWER] = die->regs[REG_SCALE - 4 * channel] & 0x3f;
        latch->scale[channel][LOW_POWER] = die->regs[REG_LOW_POWER_SCALE - 4 * channel] & 0x3f;
        latch->target[channel][NORMAL_POWER] = pair(die, REG_TARGET - 2 * channel, TARGET_MAX);
        latch->target[channel][LOW_POWER] = pair(die, REG_LOW_POWER_TARGET - 2 * channel, TARGET_MAX);
    }
}

static void widen_doubt(struct doubt *doubt, const struct latch *latch)
{
    for (size_t output = 0; output < CHANNELS; output++) {
        for (size_t power = 0; power < POWERS; power++) {
            const uint8_t scale = latch->scale[output][power];

            if (scale > doubt->scale[output][power])
                doubt->scale[output][power] = scale;
            for (size_t active = 0; active < CHANNELS; active++) {
                const uint16_t code = latch->code[active][output];
                double *ma = &doubt->ma[active][output][power];

                *ma = larger(*ma, code_ma(code, scale));
                if (code > doubt->code[active][output])
                    doubt->code[active][output] = code;
            }
        }
    }
}

static struct doubt no_doubt(const struct latch *latch)
{
    struct doubt doubt = {0};

    widen_doubt(&doubt, latch);
    return doubt;
}

/* A bit for each channel that is active while the pins have these levels. */
static unsigned active_channels(const struct die *die, unsigned levels)
{
    /* With the decoder, by the levels of I1_ON and I0_ON. */
    static const uint8_t decoded[] = {0, 1U << 1, 1U << 2, 1U << 0};
    const unsigned inputs = levels ^ (die->regs[REG_INPUTS] & INPUTS_POLARITIES);

    return (die->regs[REG_INPUTS] & INPUTS_DECODER) && is_m08889(die) ? decoded[inputs & 3] : inputs;
}

static unsigned active_at_rest(const struct die *die)
{
    unsigned levels = 0;

    for (unsigned channel = 0; channel < CHANNELS; channel++)
        levels |= (unsigned)(die->conditions[CONDITION_INPUT + channel] == INPUT_HIGH) << channel;
    return active_channels(die, levels);
}

static bool frames_run(const struct die *die)
{
    return die->conditions[CONDITION_FRAMES] == FRAMES_RUNNING;
}

/* Whether an edge may latch the registers at any moment, which is so while frames run with no set rate. */
static bool latches_at_any_time(const struct die *die)
{
    return frames_run(die) && die->quantities[QUANTITY_FRAME_HZ].value == 0 &&
           !die->conditions[CONDITION_LATCH_STUCK];
}

/* Gives these channels an edge, after which it is certain what every latch holds. */
static void take_edges(struct die *die, unsigned channels)
{
    if (!die->conditions[CONDITION_LATCH_STUCK])
        load_latch(die, channels, &inner(die)->latch);
    inner(die)->doubt = no_doubt(&inner(die)->latch);
}

void outputs_power_up(struct die *die)
{
    load_latch(die, ALL_CHANNELS, &inner(die)->latch);
    inner(die)->doubt = no_doubt(&inner(die)->latch);
    inner(die)->resting_active = (uint8_t)active_at_rest(die);
}

void outputs_edge(struct die *die)
{
    take_edges(die, ALL_CHANNELS);
}

void outputs_await_edge(struct die *die)
{
    if (latches_at_any_time(die))
        outputs_edge(die);
}

/* Whether an edge on each input would change a latch. */
static bool awaits_edge(const struct die *die)
{
    struct latch next = inner_of(die)->latch;

    load_latch(die, ALL_CHANNELS, &next);
    return memcmp(&next, &inner_of(die)->latch, sizeof(next)) != 0;
}

void outputs_follow(struct die *die)
{
    struct inner *state = inner(die);
    const unsigned active = active_at_rest(die);
    const unsigned risen = frames_run(die) ? 0 : active & ~(unsigned)state->resting_active;

    state->resting_active = (uint8_t)active;
    if (!latches_at_any_time(die)) {
        if (risen != 0 || state->doubt.ends_us != 0)
            take_edges(die, risen);
    } else if (awaits_edge(die)) {
        load_latch(die, ALL_CHANNELS, &state->latch);
        widen_doubt(&state->doubt, &state->latch);
        if (state->doubt.ends_us == 0)
            state->doubt.ends_us = die->now_us + FRAME_US;
    }
}

/* Frames at a set rate are counted from the moment at which the rate was set. */
static int64_t frames_until(const struct sim_amount *hz, int64_t time_us)
{
    return (time_us - hz->set_at_us) * hz->value / 1000000;
}

static bool edge_has_come(const struct die *die)
{
    const struct sim_amount *hz = &die->quantities[QUANTITY_FRAME_HZ];
    const int64_t doubt_ends_us = inner_of(die)->doubt.ends_us;

    if (hz->value == 0)
        return doubt_ends_us != 0 && die->now_us >= doubt_ends_us;
    return frames_until(hz, die->now_us) > frames_until(hz, die->last_tick_us);
}

void outputs_tick(struct die *die)
{
    if (frames_run(die) && edge_has_come(die)) {
        outputs_edge(die);
        die_settle(die);
    }
}

bool outputs_are_started(const struct die *die)
{
    return bit_of(die->regs[m0888x_layout(die)->start], 0);
}

bool outputs_are_enabled(const struct die *die)
{
    return die_is_powered(die) && outputs_are_started(die) && !(die->regs[REG_MODE_1] & MODE_1_DISABLE);
}

enum control outputs_control(const struct die *die, size_t channel)
{
    const unsigned loops = die->regs[REG_LOOPS];

    if (is_m08889(die) ? !bit_of(loops, (unsigned)channel) : (loops >> 2 * channel & 3) == 3)
        return OPEN_LOOP;
    return loops & LOOPS_CONTINUOUS ? CPC : IPC;
}

/* The M08889's IPC does nothing until all three channels have a target. */
static enum control working_control(const struct die *die, size_t channel)
{
    const enum control control = outputs_control(die, channel);

    for (size_t i = 0; control == IPC && is_m08889(die) && i < CHANNELS; i++)
        if ((inner_of(die)->latch.target[i][NORMAL_POWER] & CODE_MAX) == 0)
            return OPEN_LOOP;
    return control;
}

static bool is_shut_off(const struct die *die, size_t output)
{
    const struct layout *layout = m0888x_layout(die);

    return (die->regs[REG_MODE_1] & MODE_1_SHUT_OFF) &&
           (bit_of(die->regs[layout->current_alarms], 5 + (unsigned)output) ||
            bit_of(die->regs[layout->output_alarms], (unsigned)output));
}

static bool takes_part(const struct die *die, size_t active, size_t output)
{
    /* Each channel has two bits, for the other two outputs in rising order. */
    const size_t bit = 2 * active + (output < active ? output : output - 1);

    return (output == active || (is_m08889(die) && bit_of(die->regs[REG_MIXING], (unsigned)bit))) &&
           !is_shut_off(die, output);
}

/* On the M08888 low power is only one of the roles of pin 23. */
static enum power obeyed(const struct die *die, enum power power)
{
    return is_m08889(die) || (die->regs[REG_INPUTS] & INPUTS_PIN_23) == PIN_23_LOW_POWER ? power
                                                                                         : NORMAL_POWER;
}

static enum power present_power(const struct die *die)
{
    return obeyed(die, die->conditions[CONDITION_LOW_POWER] ? LOW_POWER : NORMAL_POWER);
}

/* The M08889's low-power scales do not wait for an edge. */
static bool scale_acts_at_once(const struct die *die, enum power power)
{
    return power == LOW_POWER && is_m08889(die);
}

static unsigned acting_scale(const struct die *die, size_t output, enum power power)
{
    return scale_acts_at_once(die, power) ? die->regs[REG_LOW_POWER_SCALE - 4 * output] & 0x3fU
                                          : inner_of(die)->latch.scale[output][power];
}

/* The most that an output carries while a channel is active. CPC can run the DAC to the top. */
static double most_ma(const struct die *die, const struct doubt *doubt, size_t active, size_t output,
                      enum power power)
{
    if (!takes_part(die, active, output) || !outputs_are_enabled(die))
        return 0;

    const bool runs_free = active == output && outputs_control(die, output) == CPC;
    power = obeyed(die, power);
    if (scale_acts_at_once(die, power))
        return code_ma(runs_free ? CODE_MAX : doubt->code[active][output], acting_scale(die, output, power));
    return runs_free ? full_scale_ma(doubt->scale[output][power]) : doubt->ma[active][output][power];
}

unsigned outputs_dac_code(const struct die *die, size_t active, size_t output)
{
    const struct latch *latch = &inner_of(die)->latch;
    const enum power power = present_power(die);

    if (!outputs_are_started(die) || !takes_part(die, active, output))
        return 0;
    if (active != output || outputs_control(die, output) != CPC)
        return latch->code[active][output];

    /* A loop that sees no light, or sees it the wrong way round, asks for ever more. */
    if (die->conditions[CONDITION_PHOTODIODE] == PHOTODIODE_DARK || die->conditions[output] == CHANNEL_OPEN ||
        (die->regs[REG_AMPLIFIER] & AMPLIFIER_OFF) || (die->regs[REG_MODE_0] & MODE_0_TARGET_DAC_OFF) ||
        (die->regs[REG_INPUTS] & INPUTS_LOOP_INVERTED))
        return CODE_MAX;
    const double wanted_ma = top_target_ma * latch->target[output][power] / TARGET_MAX;
    return (unsigned)lround(fmin(wanted_ma / full_scale_ma(acting_scale(die, output, power)), 1) * CODE_MAX);
}

/* What flows from an output in the present mode while a channel is active, once any loop has settled. */
static double actual_ma(const struct die *die, size_t active, size_t output)
{
    if (!outputs_are_enabled(die) || die->conditions[output] == CHANNEL_OPEN)
        return 0;
    return code_ma(outputs_dac_code(die, active, output), acting_scale(die, output, present_power(die)));
}

/* The most that any active channel draws from an output. While frames run, each is active in its turn. */
static double flowing_ma(const struct die *die, size_t output)
{
    const unsigned channels = frames_run(die) ? ALL_CHANNELS : active_at_rest(die);
    double ma = 0;

    for (unsigned active = 0; active < CHANNELS; active++)
        if (bit_of(channels, active))
            ma = larger(ma, actual_ma(die, active, output));
    return ma;
}

/* The most that an output can carry in any mode, whatever the latches may hold. */
static double worst_ma(const struct die *die, size_t output)
{
    double ma = 0;

    for (size_t active = 0; active < CHANNELS; active++)
        for (enum power power = NORMAL_POWER; power < POWERS; power++)
            ma = larger(ma, most_ma(die, &inner_of(die)->doubt, active, output, power));
    return ma;
}

void outputs_note_peaks(struct die *die)
{
    if (!outputs_are_enabled(die))
        return;

    const struct inner *state = inner(die);
    const struct doubt present = state->doubt.ends_us == 0 ? state->doubt : no_doubt(&state->latch);
    for (size_t channel = 0; channel < CHANNELS; channel++) {
        die_note_peak(die, channel, worst_ma(die, channel));
        if (!frames_run(die))
            die_note_peak(die, PEAK_FLOWING + channel, flowing_ma(die, channel));
        for (enum power power = NORMAL_POWER; power < POWERS; power++) {
            double total_ma = 0;

            for (size_t output = 0; output < CHANNELS; output++)
                total_ma += most_ma(die, &present, channel, output, power);
            die_note_peak(die, PEAK_TOTAL, total_ma);
            if (outputs_control(die, channel) != OPEN_LOOP)
                die_note_peak(die, PEAK_TARGETS + channel, state->latch.target[channel][obeyed(die, power)]);
        }
    }
}

bool outputs_are_lit(const struct die *die)
{
    const struct doubt present = no_doubt(&inner_of(die)->latch);

    for (size_t active = 0; active < CHANNELS; active++)
        for (size_t output = 0; output < CHANNELS; output++)
            if (most_ma(die, &present, active, output, NORMAL_POWER) > 0)
                return true;
    return false;
}

void outputs_glance(const struct die *die, struct sim_glance *ret_glance)
{
    const struct latch *latch = &inner_of(die)->latch;

    for (size_t channel = 0; channel < CHANNELS; channel++) {
        const unsigned code = outputs_control(die, channel) == CPC ? CODE_MAX : latch->code[channel][channel];

        ret_glance->most_ma[channel] = worst_ma(die, channel);
        ret_glance->set_ma[channel] = code_ma(code, latch->scale[channel][NORMAL_POWER]);
        ret_glance->light[channel] = actual_ma(die, channel, channel);
    }
}

void outputs_facts(const struct die *die, struct sim_sink *sink)
{
    static const char *const names[CHANNELS] = {"ch0", "ch1", "ch2"};
    static const char *const mixes[CHANNELS] = {"mix.ch0_ma", "mix.ch1_ma", "mix.ch2_ma"};
    static const char *const controls[] = {"open_loop", "cpc", "ipc"};
    const struct latch *latch = &inner_of(die)->latch;
    const struct doubt present = no_doubt(latch);

    for (size_t channel = 0; channel < CHANNELS; channel++) {
        const char *name = names[channel];
        const double own_ma = actual_ma(die, channel, channel);
        /* An idle pin is held low by its pull-down. */
        const bool active_when_idle = bit_of(active_channels(die, 0), (unsigned)channel);

        sim_word(sink, name, "control", controls[working_control(die, channel)]);
        sim_number(sink, name, "current_ma", most_ma(die, &present, channel, channel, NORMAL_POWER));
        sim_number(sink, name, "low_power_ma", most_ma(die, &present, channel, channel, LOW_POWER));
        for (size_t output = 0; output < CHANNELS; output++)
            if (output != channel && is_m08889(die))
                sim_number(sink, name, mixes[output], most_ma(die, &present, channel, output, NORMAL_POWER));
        sim_number(sink, name, "actual_ma", own_ma);
        sim_number(sink, name, "idle_ma", active_when_idle ? own_ma : 0);
        sim_number(sink, name, "flowing_ma", flowing_ma(die, channel));
        sim_number(sink, name, "peak_flowing_ma", die->seen.peaks[PEAK_FLOWING + channel]);
        sim_number(sink, name, "latched_code", latch->code[channel][channel]);
        sim_number(sink, name, "latched_scale", latch->scale[channel][NORMAL_POWER]);
        sim_number(sink, name, "peak_ma", die->seen.peaks[channel]);
        sim_number(sink, name, "target", latch->target[channel][present_power(die)]);
        sim_number(sink, name, "peak_target", die->seen.peaks[PEAK_TARGETS + channel]);
    }
    sim_number(sink, NULL, "peak_total_ma", die->seen.peaks[PEAK_TOTAL]);
}
