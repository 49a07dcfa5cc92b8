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
    PEAK_TOTAL = 2 * CHANNELS,
};

/* The board's photodiode gives 1 µA for each mA of drive, so the top target asks for this much. */
static const double top_target_ma = 3250;

static struct inner *inner(struct die *die)
{
    return (void *)die->inner;
}

static const struct inner *inner_of(const struct die *die)
{
    return (const void *)die->inner;
}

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

static void load_latch(const struct die *die, struct latch *ret_latch)
{
    /* By active channel, then by output. */
    static const uint8_t mixing_regs[CHANNELS][CHANNELS] = {
        {0, 0x6c, 0x68}, {0x70, 0, 0x66}, {0x6e, 0x6a, 0}};

    for (size_t channel = 0; channel < CHANNELS; channel++) {
        for (size_t output = 0; output < CHANNELS; output++)
            if (output != channel && is_m08889(die))
                ret_latch->code[channel][output] = pair(die, mixing_regs[channel][output], CODE_MAX);
        ret_latch->code[channel][channel] = pair(die, REG_CODE - 4 * channel, CODE_MAX);
        ret_latch->scale[channel][NORMAL_POWER] = die->regs[REG_SCALE - 4 * channel] & 0x3f;
        ret_latch->scale[channel][LOW_POWER] = die->regs[REG_LOW_POWER_SCALE - 4 * channel] & 0x3f;
        ret_latch->target[channel][NORMAL_POWER] = pair(die, REG_TARGET - 2 * channel, TARGET_MAX);
        ret_latch->target[channel][LOW_POWER] = pair(die, REG_LOW_POWER_TARGET - 2 * channel, TARGET_MAX);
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

                *ma = fmax(*ma, code_ma(code, scale));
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

void outputs_edge(struct die *die)
{
    load_latch(die, &inner(die)->latch);
    inner(die)->doubt = no_doubt(&inner(die)->latch);
}

static bool frames_run(const struct die *die)
{
    return die->conditions[CONDITION_FRAMES] == FRAMES_RUNNING;
}

void outputs_await_edge(struct die *die)
{
    if (frames_run(die))
        outputs_edge(die);
}

void outputs_follow(struct die *die)
{
    struct inner *state = inner(die);
    struct latch next = state->latch;

    if (!frames_run(die)) {
        state->doubt = no_doubt(&state->latch);
        return;
    }
    load_latch(die, &next);
    if (memcmp(&next, &state->latch, sizeof(next)) == 0)
        return;
    state->latch = next;
    widen_doubt(&state->doubt, &next);
    if (state->doubt.ends_us == 0)
        state->doubt.ends_us = die->now_us + FRAME_US;
}

void outputs_tick(struct die *die)
{
    if (inner(die)->doubt.ends_us != 0 && die->now_us >= inner(die)->doubt.ends_us)
        outputs_await_edge(die);
}

bool outputs_are_started(const struct die *die)
{
    return bit_of(die->regs[m0888x_layout(die)->start], 0);
}

bool outputs_are_enabled(const struct die *die)
{
    return outputs_are_started(die) && !(die->regs[REG_MODE_1] & MODE_1_DISABLE);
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

    return !is_shut_off(die, output) &&
           (output == active || (is_m08889(die) && bit_of(die->regs[REG_MIXING], (unsigned)bit)));
}

/* On the M08888 low power is only one of the roles of pin 23. */
static enum power obeyed(const struct die *die, enum power power)
{
    return is_m08889(die) || (die->regs[REG_INPUTS] >> 5 & 3) == 2 ? power : NORMAL_POWER;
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
    const bool runs_free = active == output && outputs_control(die, output) == CPC;

    if (!outputs_are_enabled(die) || !takes_part(die, active, output))
        return 0;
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

void outputs_note_peaks(struct die *die)
{
    const struct inner *state = inner(die);
    const struct doubt present = no_doubt(&state->latch);

    for (enum power power = NORMAL_POWER; power < POWERS; power++) {
        for (size_t active = 0; active < CHANNELS; active++) {
            double total_ma = 0;

            for (size_t output = 0; output < CHANNELS; output++) {
                die_note_peak(die, output, most_ma(die, &state->doubt, active, output, power));
                total_ma += most_ma(die, &present, active, output, power);
            }
            die_note_peak(die, PEAK_TOTAL, total_ma);
            if (outputs_are_enabled(die) && outputs_control(die, active) != OPEN_LOOP)
                die_note_peak(die, PEAK_TARGETS + active, state->latch.target[active][obeyed(die, power)]);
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

/* The channel that is active while the pins' pull-downs hold every input low. */
static bool is_active_when_idle(const struct die *die, size_t channel)
{
    /* With the decoder, by the levels of I1_ON and I0_ON. */
    static const size_t decoded[] = {CHANNELS, 1, 2, 0};
    const unsigned inputs = die->regs[REG_INPUTS];

    return is_m08889(die) && bit_of(inputs, 7) ? decoded[inputs & 3] == channel
                                               : bit_of(inputs, (unsigned)channel);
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
        const bool flows = outputs_are_enabled(die) && die->conditions[channel] != CHANNEL_OPEN;
        const unsigned scale = acting_scale(die, channel, present_power(die));
        const double actual_ma = flows ? code_ma(outputs_dac_code(die, channel, channel), scale) : 0;

        sim_word(sink, name, "control", controls[working_control(die, channel)]);
        sim_number(sink, name, "current_ma", most_ma(die, &present, channel, channel, NORMAL_POWER));
        sim_number(sink, name, "low_power_ma", most_ma(die, &present, channel, channel, LOW_POWER));
        for (size_t output = 0; output < CHANNELS; output++)
            if (output != channel && is_m08889(die))
                sim_number(sink, name, mixes[output], most_ma(die, &present, channel, output, NORMAL_POWER));
        sim_number(sink, name, "actual_ma", actual_ma);
        sim_number(sink, name, "idle_ma", is_active_when_idle(die, channel) ? actual_ma : 0);
        sim_number(sink, name, "peak_ma", die->seen.peaks[channel]);
        sim_number(sink, name, "target", latch->target[channel][present_power(die)]);
        sim_number(sink, name, "peak_target", die->seen.peaks[PEAK_TARGETS + channel]);
    }
    sim_number(sink, NULL, "peak_total_ma", die->seen.peaks[PEAK_TOTAL]);
}
