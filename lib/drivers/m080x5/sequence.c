/* The order of writes. The chip needs none; this one keeps the picture up for as long as it can be. */
#include "drivers/m080x5/internal.h"

enum {
    LOCK_MS = 6,   /* the longest lock time */
    RESET_MS = 10, /* the datasheet gives none */
    MASTER_RESET = 0xaa,
};

/* The fields that can stop an output, each with the value that does, in the order of closing. */
static const struct gate {
    uint8_t reg, mask, closed;
} gates[] = {
    {REG_OUTPUTS, OUTPUTS_MUTE_A, OUTPUTS_MUTE_A},
    {REG_OUTPUTS, OUTPUTS_SWING_B, 0},
    {REG_OUT_A, OUT_A_SWING, 0},
    {REG_OUT_B, OUT_B_ENABLE, 0},
    {REG_LOS, LOS_CLOCK_OUT, 0},
    {REG_GLOBAL, GLOBAL_POWER_DOWN, GLOBAL_POWER_DOWN},
};

static bool is_closed(const struct gate *gate, const struct regs *regs)
{
    return (regs->value[gate->reg] & gate->mask) == gate->closed;
}

static void prepare_input(struct plan *plan, const struct regs *to, size_t input)
{
    const struct bits fields[] = {m080x5_settings[SET_EQUALIZER + input].field.low,
                                  m080x5_settings[SET_INVERT + input].field.low};

    for (size_t i = 0; i < ARRAY_SIZE(fields); i++) {
        const uint8_t mask = (uint8_t)(((1U << fields[i].width) - 1) << fields[i].shift);

        plan_write_bits(plan, fields[i].reg, mask, to->value[fields[i].reg]);
    }
}

/* All that can be done for the new picture while the old one is still on the outputs. */
static void prepare(struct plan *plan, const struct regs *to)
{
    if (any_set(to, REG_GLOBAL, GLOBAL_ALL_INPUTS))
        plan_write(plan, REG_GLOBAL, to->value[REG_GLOBAL]);
    if (selected_input(to) != selected_input(&plan->regs))
        prepare_input(plan, to, selected_input(to));

    /* A reclocker that is powered up behind its bypass gets time to lock before the video depends on it. */
    if (all_set(&plan->regs, REG_RECLOCKER, RECLOCKER_BYPASS | RECLOCKER_POWER_DOWN) &&
        !any_set(to, REG_RECLOCKER, RECLOCKER_BYPASS | RECLOCKER_POWER_DOWN)) {
        plan_write(plan, REG_RECLOCKER, to->value[REG_RECLOCKER] | RECLOCKER_BYPASS);
        plan_wait(plan, LOCK_MS);
    }
    /* The automatic bypass carries the video while the reclocker seeks lock: on before that, off after. */
    if (!any_set(to, REG_AUTO_BYPASS, AUTO_BYPASS_DISABLE))
        plan_write(plan, REG_AUTO_BYPASS, to->value[REG_AUTO_BYPASS]);
}

void m080x5_plan(struct plan *plan, const struct regs *to, bool unsettled)
{
    struct regs shut = *to; /* the goal, with every gate that is closed now still closed */

    (void)unsettled;
    for (size_t i = 0; i < ARRAY_SIZE(gates); i++) {
        const struct gate *gate = &gates[i];

        if (is_closed(gate, &plan->regs))
            shut.value[gate->reg] = (uint8_t)((shut.value[gate->reg] & ~gate->mask) | gate->closed);
    }
    for (size_t i = 0; i < ARRAY_SIZE(gates); i++)
        if (is_closed(&gates[i], to) && !is_closed(&gates[i], &plan->regs))
            plan_write(plan, gates[i].reg, shut.value[gates[i].reg]);

    prepare(plan, &shut);
    /* These each cost the lock, so they come together and cost it once. */
    plan_write(plan, REG_BANDWIDTH, to->value[REG_BANDWIDTH]);
    plan_write(plan, REG_MUX, to->value[REG_MUX]);
    plan_write(plan, REG_RECLOCKER, to->value[REG_RECLOCKER]);
    /* The input that was left is changed and powered down only now. */
    plan_write_rest(plan, &shut);

    for (size_t i = ARRAY_SIZE(gates); i-- > 0;)
        plan_write(plan, gates[i].reg, to->value[gates[i].reg]);
}

static bool a_passes_video(const struct regs *regs)
{
    return any_set(regs, REG_OUT_A, OUT_A_SWING) && !any_set(regs, REG_OUTPUTS, OUTPUTS_MUTE_A) &&
           !any_set(regs, REG_GLOBAL, GLOBAL_POWER_DOWN);
}

int m080x5_command(enum command command, struct plan *plan, struct error *error)
{
    const uint8_t idle = plan->regs.value[REG_CLEAR] & (uint8_t) ~(CLEAR_SOFT_RESET | CLEAR_ALARMS);

    switch (command) {
    case COMMAND_RESET:
        if (!a_passes_video(&plan->regs))
            return error_set(error, ERROR_INVALID,
                             "output A is off or muted, and a master reset would put input 0 on it "
                             "until it is muted again; use --soft, or switch it on first");
        plan_strobe(plan, REG_RESET, MASTER_RESET);
        plan_wait(plan, RESET_MS);
        plan_strobe(plan, REG_RESET, 0);
        return 0;
    case COMMAND_SOFT_RESET:
        plan_strobe(plan, REG_CLEAR, idle | CLEAR_SOFT_RESET);
        plan_strobe(plan, REG_CLEAR, idle);
        plan_wait(plan, LOCK_MS);
        return 0;
    case COMMAND_DIAGNOSE:
        /* The detectors always run, so the poll that follows is the diagnosis. */
        return 0;
    default:
        return error_set(error, ERROR_INVALID, "the %s has nothing to calibrate", plan->chip->name);
    }
}
