/* The order of writes, and the commands.
 *
 * An LED's light only grows with its enable, its current, its duty, each table entry and the shutdown
 * temperature, and only falls with the dimming. So on a lit chip all that lowers goes first, then the modes,
 * then all that raises: every moment is within the old light or within the new. What cannot be done that way
 * is done in the dark. */
#include "drivers/lds8160/calibration.h"
#include "drivers/lds8160/lut.h"

enum {
    CALIBRATION_MS = 16,
    CALIBRATION_TIMEOUT_MS = 100,
    START_UP_MS = 10, /* which includes the first diagnostics, and so bounds a later run of them */
};

static bool differs(const struct regs *a, const struct regs *b, uint8_t reg, uint8_t mask)
{
    return (a->value[reg] ^ b->value[reg]) & mask;
}

static void write_as_in(struct plan *plan, const struct regs *to, uint8_t reg)
{
    plan_write(plan, reg, to->value[reg]);
}

/* Standby stops the clock, which calibration and diagnostics need. */
static void wake_in_the_dark(struct plan *plan)
{
    plan_write_bits(plan, REG_ENABLE, ENABLE_LEDS, 0);
    plan_write_bits(plan, REG_CONTROL, CONTROL_STANDBY, 0);
}

/* The enables and standby, as the last steps and without a flash between them. */
static void restore_outputs(struct plan *plan, const struct regs *to)
{
    if (in_standby(&plan->regs))
        write_as_in(plan, to, REG_ENABLE);
    write_as_in(plan, to, REG_CONTROL);
    write_as_in(plan, to, REG_ENABLE);
}

static void calibrate(struct plan *plan)
{
    plan_strobe(plan, REG_CONTROL, plan->regs.value[REG_CONTROL] | CONTROL_CALIBRATE);
    plan_wait(plan, CALIBRATION_MS);
    plan_await_clear(plan, REG_CONTROL, CONTROL_CALIBRATE, CALIBRATION_TIMEOUT_MS);
}

static void plan_in_the_dark(struct plan *plan, const struct regs *to, bool calibrates)
{
    /* The kind of standby is chosen as the chip enters it. */
    const bool reenters =
        in_standby(&plan->regs) && in_standby(to) && differs(&plan->regs, to, REG_CONFIG, CONFIG_LOW_POWER);

    if (calibrates || reenters) {
        wake_in_the_dark(plan);
        plan_write_bits(plan, REG_CONTROL, CONTROL_CUSTOM_TRIM | CONTROL_TRIM, to->value[REG_CONTROL]);
    } else if (in_standby(to) && !is_disabled(to)) {
        plan_write_bits(plan, REG_CONFIG, CONFIG_LOW_POWER, to->value[REG_CONFIG]);
        write_as_in(plan, to, REG_CONTROL);
    } else if (is_disabled(to) || !in_standby(&plan->regs)) {
        plan_write_bits(plan, REG_ENABLE, ENABLE_LEDS, 0);
    }
    if (calibrates)
        calibration_mark_due(plan);

    /* This comes first, so that an engine that stops does so before its parameters and the mark change. */
    calibration_write_config(plan, to);

    struct regs dark = *to;
    calibration_copy_note(&plan->regs, &dark);
    dark.value[REG_ENABLE] = plan->regs.value[REG_ENABLE];
    dark.value[REG_CONTROL] = plan->regs.value[REG_CONTROL];
    if (calibrates)
        dark.value[REG_BREAKPOINT] = plan->regs.value[REG_BREAKPOINT];
    plan_write_rest(plan, &dark);
    if (calibrates) {
        calibrate(plan);
        write_as_in(plan, to, REG_BREAKPOINT);
    }
    restore_outputs(plan, to);
}

static void lower_tables(struct plan *plan, const struct regs *to)
{
    struct regs lowest = plan->regs;

    for (size_t bank = 0; bank < BANKS; bank++) {
        for (int point = 0; point < LUT_POINTS; point++) {
            const struct field field = lut_field(bank, point);
            const int held = lut_delta(&plan->regs, bank, point);

            if (point != REFERENCE_POINT && (lut_delta(to, bank, point) < held || held < -DELTA_MAX))
                regs_put_field(&lowest, field, regs_field(to, field));
        }
    }
    plan_write_rest(plan, &lowest);
}

static void lower_if_less(struct plan *plan, const struct regs *to, uint8_t reg)
{
    if (to->value[reg] < plan->regs.value[reg])
        write_as_in(plan, to, reg);
}

static bool only_enables_differ(const struct plan *plan, const struct regs *to)
{
    for (size_t i = 0; i < plan->chip->register_count; i++) {
        const struct register_info *info = &plan->chip->registers[i];

        if (info->address != REG_ENABLE && differs(&plan->regs, to, info->address, info->writable))
            return false;
    }
    return true;
}

static void plan_in_the_light(struct plan *plan, const struct regs *to)
{
    struct regs rest = *to;

    if (!only_enables_differ(plan, to))
        plan_write(plan, REG_ENABLE, plan->regs.value[REG_ENABLE] & to->value[REG_ENABLE]);
    for (size_t bank = 0; bank < BANKS; bank++)
        lower_if_less(plan, to, (uint8_t)(REG_CURRENT + bank));
    if (to->value[REG_DIMMING] > plan->regs.value[REG_DIMMING])
        write_as_in(plan, to, REG_DIMMING);
    for (size_t bank = 0; bank < BANKS; bank++)
        lower_if_less(plan, to, (uint8_t)(REG_DUTY + bank));
    lower_if_less(plan, to, REG_SHUTDOWN);
    if (engine_runs(to))
        lower_tables(plan, to);

    calibration_write_config(plan, to);
    write_as_in(plan, to, REG_BREAKPOINT);

    calibration_copy_note(&plan->regs, &rest);
    rest.value[REG_ENABLE] = plan->regs.value[REG_ENABLE];
    plan_write_rest(plan, &rest);
    write_as_in(plan, to, REG_ENABLE);
}

void lds8160_plan(struct plan *plan, const struct regs *to, bool unsettled)
{
    const struct regs *held = &plan->regs;
    const bool calibrates = calibration_is_needed(held, to);
    /* Between these two writes the engine would run a mixture that is neither the old nor the new. */
    const bool mixes_curves = engine_runs(to) && differs(held, to, REG_CONFIG, CONFIG_LINEAR) &&
                              lut_breakpoint(held) != lut_breakpoint(to);
    /* So would the chip where the engine is switched in one write and the mode in another. */
    const bool mixes_modes =
        engine_runs(held) != engine_runs(to) && differs(held, to, REG_CONFIG, CONFIG_RGB | CONFIG_DIODE);

    (void)unsettled; /* every register acts at once */
    if (calibrates || mixes_curves || mixes_modes || is_disabled(held) || in_standby(held) ||
        is_disabled(to) || in_standby(to))
        plan_in_the_dark(plan, to, calibrates);
    else
        plan_in_the_light(plan, to);
}

/* Only the calibration request is said to clear itself, so the others are taken back. */
static void request(struct plan *plan, uint8_t reg, uint8_t bit)
{
    plan_strobe(plan, reg, plan->regs.value[reg] | bit);
    plan_wait(plan, START_UP_MS);
    plan_strobe(plan, reg, plan->regs.value[reg]);
}

int lds8160_command(enum command command, struct plan *plan, struct error *error)
{
    const struct regs before = plan->regs;

    switch (command) {
    case COMMAND_RESET:
        plan_strobe(plan, REG_CONTROL, CONTROL_RESET);
        plan_wait(plan, START_UP_MS);
        chip_reset_values(plan->chip, &plan->regs);
        /* The reset clears the fault registers, and only power-up is said to fill them again. */
        request(plan, REG_TEST, TEST_DIAGNOSE);
        return 0;
    case COMMAND_CALIBRATE:
        wake_in_the_dark(plan);
        if (engine_runs(&before))
            calibration_mark_due(plan);
        else
            calibration_erase_note(plan);
        calibrate(plan);
        if (calibration_is_noted(&before) && !engine_runs(&before))
            calibration_note_as_present(plan);
        write_as_in(plan, &before, REG_BREAKPOINT);
        restore_outputs(plan, &before);
        return 0;
    case COMMAND_DIAGNOSE:
        if (in_standby(&before))
            wake_in_the_dark(plan);
        request(plan, REG_TEST, TEST_DIAGNOSE);
        /* Unasked, the over-temperature flag can be 2.5 s old. */
        request(plan, REG_CONTROL, CONTROL_MEASURE);
        restore_outputs(plan, &before);
        return 0;
    default:
        return error_set(error, ERROR_INVALID, "the lds8160 has no soft reset; use a plain reset");
    }
}
