/* The order of writes.
 *
 * An output's current is a product of factors: a code, a scale, and for mixing an enable bit. A frame's edge
 * can latch them between any two writes. So every factor that falls is written before any that rises: up to
 * that turn the product is at most the old one, and from there at most the new one.
 *
 * That holds for the registers. But a lowered code acts only from the next edge, while some factors may act
 * at once, so a frame must pass before those rise. What is no such product (a control mode, a polarity) is
 * changed with the outputs disabled. */
#include "drivers/m0888x/m0888x.h"

#include <string.h>

enum {
    RESET_MS = 1,
    FACTORS_MAX = 10 * CHANNELS,
};

struct factor {
    struct field field;
    bool divides; /* a higher code gives less light */
};

struct change {
    const struct model *model;
    struct plan *plan;
    const struct regs *from;
    const struct regs *to;
    bool pending; /* a register that was written may not act yet */
    struct factor factors[FACTORS_MAX];
    size_t factor_count;
};

static const struct model *model_of(const struct plan *plan)
{
    return plan->chip == &chip_m08889 ? &model_m08889 : &model_m08888;
}

static void list_factors(struct change *change)
{
    for (size_t ch = CHANNELS; ch-- > 0;) {
        const struct factor own[] = {
            {AT_SCALE(ch), false},         {AT_LOW_POWER_SCALE(ch), false},  {AT_CODE(ch), false},
            {AT_TARGET(ch), false},        {AT_LOW_POWER_TARGET(ch), false}, {AT_IPC_RANGE(ch), false},
            {AT_IPC_CAPACITOR(ch), false}, {AT_IPC_CHARGE(ch), true},
        };

        memcpy(&change->factors[change->factor_count], own, sizeof(own));
        change->factor_count += ARRAY_SIZE(own);
        for (size_t active = 0; is_m08889(change->model) && active < CHANNELS; active++)
            if (active != ch)
                change->factors[change->factor_count++] = (struct factor){AT_MIX_CODE(active, ch), false};
    }
}

static bool rises(const struct change *change, struct field field)
{
    return regs_field(change->to, field) > regs_field(change->from, field);
}

static bool falls(const struct change *change, struct field field)
{
    return regs_field(change->to, field) < regs_field(change->from, field);
}

static bool differs(const struct change *change, struct field field)
{
    return regs_field(change->to, field) != regs_field(change->from, field);
}

static bool moves(const struct change *change, const struct factor *factor, bool up)
{
    return up != factor->divides ? rises(change, factor->field) : falls(change, factor->field);
}

/* The mixing enables that switch on, or off. */
static uint8_t mix_moves(const struct change *change, bool up)
{
    const uint8_t from = change->from->value[M08889_REG_MIX];
    const uint8_t to = change->to->value[M08889_REG_MIX];

    return is_m08889(change->model) ? (uint8_t)((from ^ to) & (up ? to : from)) : 0;
}

static bool any_moves(const struct change *change, bool up)
{
    for (size_t i = 0; i < change->factor_count; i++)
        if (moves(change, &change->factors[i], up))
            return true;
    return mix_moves(change, up) != 0;
}

static void write_register(struct change *change, uint8_t reg)
{
    plan_write(change->plan, reg, change->to->value[reg]);
}

/* Of a code's two bytes the one that falls goes first: 0x0ff to 0x100 passes 0x000, and not 0x1ff. */
static void write_field(struct change *change, struct field field)
{
    const bool high_first = falls(change, (struct field){.low = field.high});

    if (high_first)
        write_register(change, field.high.reg);
    write_register(change, field.low.reg);
    if (field.high.width > 0)
        write_register(change, field.high.reg);
}

static void move_factors(struct change *change, bool up)
{
    const uint8_t mix = mix_moves(change, up);

    if (mix && !up)
        plan_write_bits(change->plan, M08889_REG_MIX, mix, 0);
    for (size_t i = 0; i < change->factor_count; i++)
        if (moves(change, &change->factors[i], up))
            write_field(change, change->factors[i].field);
    if (mix && up)
        plan_write_bits(change->plan, M08889_REG_MIX, mix, mix);
}

static void settle(struct change *change)
{
    if (change->pending)
        plan_await_edge(change->plan, FRAME_MS);
    change->pending = false;
}

/* Mixing and parallel mode combine factors that different edges latch. */
static bool couples_channels(const struct model *model, const struct regs *regs)
{
    return m0888x_mixes(model, regs) || (is_m08889(model) && (regs->value[REG_MODE] & MODE_PARALLEL));
}

/* Whether a factor that rises could meet one that has fallen in its register only. */
static bool rise_must_wait(const struct change *change, bool unsettled)
{
    if (couples_channels(change->model, change->from) || couples_channels(change->model, change->to))
        return any_moves(change, true);
    for (size_t ch = 0; m0888x_has_low_power_pin(change->model, change->to) && ch < CHANNELS; ch++)
        if (rises(change, FIELD(AT_LOW_POWER_SCALE(ch))) && (unsettled || falls(change, FIELD(AT_CODE(ch)))))
            return true;
    return false;
}

static bool is_timed(const struct regs *regs, size_t ch)
{
    return regs_field(regs, FIELD(AT_DELAY(ch))) || m0888x_pulses(regs, ch);
}

/* Half of a timer change can give a longer pulse than either end has, or a steady current. And no order of
 * writes is sure to keep the higher of two currents from the longer of their two pulses. */
static bool timer_tears(const struct change *change, size_t ch)
{
    const struct field times[] = {AT_DELAY(ch), AT_PULSE_ON(ch), AT_PULSE_OFF(ch)};
    int writes = differs(change, FIELD(BITS(REG_DIVIDERS, 0, 8)));

    for (size_t i = 0; i < ARRAY_SIZE(times); i++)
        writes += differs(change, (struct field){.low = times[i].low}) +
                  differs(change, (struct field){.low = times[i].high});
    const int timed_ends = is_timed(change->from, ch) + is_timed(change->to, ch);
    return (writes > 1 && timed_ends == 2) ||
           (writes > 0 && timed_ends > 0 && (any_moves(change, true) || any_moves(change, false)));
}

/* An IPC count that is zero between its two bytes stops the M08889 from ending any pulse. */
static bool passes_zero(const struct change *change, struct field count)
{
    const uint32_t from = regs_field(change->from, count);
    const uint32_t to = regs_field(change->to, count);
    const uint32_t low = from < to ? from : to;
    const uint32_t high = from < to ? to : from;

    return low != high && low <= 0xff && (high & 0xff) == 0;
}

static bool channel_needs_dark(const struct change *change, size_t ch)
{
    const enum control control = m0888x_control(change->model, change->to, ch);

    if (control == CONTROL_CPC &&
        (differs(change, FIELD(AT_SCALE(ch))) || differs(change, FIELD(AT_LOW_POWER_SCALE(ch)))))
        return true;
    if (m0888x_has_loop(change->model, change->to) && !(change->to->value[REG_LOOPS] & LOOPS_CPC) &&
        (passes_zero(change, FIELD(AT_TARGET(ch))) || passes_zero(change, FIELD(AT_LOW_POWER_TARGET(ch)))))
        return true;
    if (!is_m08889(change->model) && differs(change, FIELD(AT_M08888_CLOSED_LOOP(ch))))
        return true;
    return timer_tears(change, ch);
}

/* A chip that starts with an input already active drives whatever it latched last. From power-up in open loop
 * that is a code of zero. */
static bool start_needs_dark(const struct change *change)
{
    bool had_current = false;

    for (size_t ch = 0; ch < CHANNELS; ch++)
        had_current |= m0888x_highest_ma(change->model, change->from, ch) > 0;
    return (had_current && any_moves(change, false)) || m0888x_has_loop(change->model, change->to) ||
           m0888x_mixes(change->model, change->to) || m0888x_mixes(change->model, change->from);
}

static bool needs_dark(const struct change *change)
{
    const struct model *model = change->model;
    const bool loops = m0888x_has_loop(model, change->from) || m0888x_has_loop(model, change->to);

    if (differs(change, FIELD(BITS(REG_INPUTS, 0, 8))) ||
        (loops && differs(change, FIELD(BITS(REG_LOOPS, 0, 8)))))
        return true;
    if (!m0888x_is_started(model, change->from))
        return m0888x_is_started(model, change->to) ? start_needs_dark(change) : any_moves(change, false);
    if (!m0888x_is_started(model, change->to) || differs(change, FIELD(BIT(REG_MODE, 7))))
        return true;
    for (size_t ch = 0; ch < CHANNELS; ch++)
        if (channel_needs_dark(change, ch))
            return true;
    return false;
}

/* Headroom and thresholds rise, and detectors go off, before a current moves. */
static void widen_guards(struct change *change)
{
    struct regs detectors = *change->from;

    for (size_t ch = 0; ch < CHANNELS; ch++) {
        const struct field guards[] = {AT_HEADROOM(ch), AT_THRESHOLD(ch)};

        for (size_t i = 0; i < ARRAY_SIZE(guards); i++)
            if (rises(change, guards[i]))
                write_field(change, guards[i]);
        if (rises(change, FIELD(AT_DETECTOR_OFF(ch))))
            regs_put_field(&detectors, FIELD(AT_DETECTOR_OFF(ch)), 1);
    }
    plan_write(change->plan, REG_DETECTORS_0_1, detectors.value[REG_DETECTORS_0_1]);
    plan_write(change->plan, REG_DETECTORS_2, detectors.value[REG_DETECTORS_2]);
}

/* A threshold acts at once, and under a code that is still latched it would raise a false alarm. */
static void narrow_guards(struct change *change)
{
    for (size_t ch = 0; ch < CHANNELS; ch++) {
        if (falls(change, FIELD(AT_THRESHOLD(ch)))) {
            settle(change);
            write_field(change, FIELD(AT_THRESHOLD(ch)));
        }
        write_field(change, FIELD(AT_HEADROOM(ch)));
    }
}

/* Writes what is left below `end` in the order of the register map, but for what switches something on. */
static void write_setup(struct change *change, size_t end)
{
    const struct plan *plan = change->plan;
    struct regs next = plan->regs;

    memcpy(next.value, change->to->value, end);
    next.value[REG_LOOPS] = plan->regs.value[REG_LOOPS];
    next.value[change->model->start] = plan->regs.value[change->model->start];
    if (is_m08889(change->model) && !m0888x_has_dcdc(change->model, &plan->regs))
        next.value[M08889_REG_CONVERTER] &= (uint8_t)~M08889_CONVERTER_ON;
    if (m0888x_is_dark(&plan->regs) || m0888x_is_started(change->model, &plan->regs))
        next.value[REG_OUTPUTS] = plan->regs.value[REG_OUTPUTS];
    for (size_t ch = 0; m0888x_is_started(change->model, &plan->regs) && ch < CHANNELS; ch++) {
        const struct field guards[] = {AT_HEADROOM(ch), AT_THRESHOLD(ch)};

        for (size_t i = 0; i < ARRAY_SIZE(guards); i++)
            next.value[guards[i].low.reg] = plan->regs.value[guards[i].low.reg];
    }
    plan_write_rest(change->plan, &next);
}

static void switch_off_first(struct change *change, bool hold)
{
    const struct model *model = change->model;

    if (hold || m0888x_is_dark(change->from) || m0888x_is_dark(change->to))
        plan_write(change->plan, REG_OUTPUTS, change->to->value[REG_OUTPUTS] | OUTPUTS_DISABLED);
    /* The converter may be on only while the chip is started. */
    if (is_m08889(model) && !(m0888x_is_started(model, change->from) &&
                              m0888x_is_started(model, change->to) && m0888x_has_dcdc(model, change->to)))
        plan_write_bits(change->plan, M08889_REG_CONVERTER, M08889_CONVERTER_ON, 0);
    if (!m0888x_has_loop(model, change->to) && m0888x_has_loop(model, change->from))
        write_register(change, REG_LOOPS);
}

static void prepare_to_light(struct change *change)
{
    settle(change);
    /* A fault that was mended in the dark may still be latched, and would shut the output off again. One that
     * lasts latches anew. A chip that was lit keeps its latches, for the poll to trip on. */
    if (m0888x_is_dark(change->from) && (change->to->value[REG_OUTPUTS] & OUTPUTS_SHUT_OFF_ON_ALARM)) {
        plan_strobe(change->plan, change->model->strobe, STROBE_CLEAR_ALARMS);
        plan_strobe(change->plan, change->model->strobe, 0);
    }
}

void m0888x_plan(struct plan *plan, const struct regs *to, bool unsettled)
{
    const struct regs from = plan->regs;
    struct change change = {.model = model_of(plan), .plan = plan, .from = &from, .to = to};
    const bool running = m0888x_is_started(change.model, &from);

    list_factors(&change);
    const bool hold = needs_dark(&change);
    change.pending = unsettled || hold || any_moves(&change, false);

    switch_off_first(&change, hold);
    if (running)
        widen_guards(&change);
    else
        write_setup(&change, REG_FIRST_CURRENT);

    move_factors(&change, false);
    if (running && !m0888x_is_dark(&plan->regs) && rise_must_wait(&change, unsettled))
        settle(&change);
    move_factors(&change, true);

    write_setup(&change, REGISTER_SPACE);
    write_register(&change, REG_LOOPS);
    if (running)
        narrow_guards(&change);
    /* A chip that has stopped may latch nothing more, and would start again on what it latched last. */
    if (!m0888x_is_started(change.model, to) && running)
        settle(&change);

    write_register(&change, change.model->start);
    if (is_m08889(change.model))
        write_register(&change, M08889_REG_CONVERTER);
    if (m0888x_is_dark(&plan->regs) && !m0888x_is_dark(to))
        prepare_to_light(&change);
    write_register(&change, REG_OUTPUTS);
}

int m0888x_command(enum command command, struct plan *plan, struct error *error)
{
    switch (command) {
    case COMMAND_RESET:
    case COMMAND_SOFT_RESET:
        /* There is one kind of reset, and it leaves the chip stopped. */
        plan_strobe(plan, model_of(plan)->reset, RESET_KEY);
        plan_wait(plan, RESET_MS);
        return 0;
    case COMMAND_DIAGNOSE:
        /* The detectors run all the time, so the poll that follows is all it takes. */
        return 0;
    default:
        return error_set(error, ERROR_INVALID,
                         "the %s has no calibration to run; to calibrate its sensor, give the device a "
                         "temperature_offset_c in the config",
                         plan->chip->name);
    }
}
