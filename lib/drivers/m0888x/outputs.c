/* What register contents mean for the outputs. Limits, plans and polls all go by this one reading. */
#include "drivers/m0888x/m0888x.h"

#include <math.h>

double m0888x_full_scale_ma(uint32_t scale)
{
    return 200 + scale * 1800.0 / SCALE_MAX;
}

double m0888x_current_ma(uint32_t code, uint32_t scale)
{
    return code * m0888x_full_scale_ma(scale) / CODE_MAX;
}

struct field m0888x_code_field(size_t active, size_t output)
{
    return active == output ? FIELD(AT_CODE(output)) : FIELD(AT_MIX_CODE(active, output));
}

enum control m0888x_control(const struct model *model, const struct regs *regs, size_t ch)
{
    const bool enabled = is_m08889(model) ? regs_field(regs, FIELD(AT_M08889_LOOP(ch))) != 0
                                          : regs_field(regs, FIELD(AT_M08888_INPUT(ch))) != M08888_INPUT_OFF;

    if (!enabled)
        return CONTROL_OPEN_LOOP;
    return regs->value[REG_LOOPS] & LOOPS_CPC ? CONTROL_CPC : CONTROL_IPC;
}

bool m0888x_has_loop(const struct model *model, const struct regs *regs)
{
    for (size_t ch = 0; ch < CHANNELS; ch++)
        if (m0888x_control(model, regs, ch) != CONTROL_OPEN_LOOP)
            return true;
    return false;
}

bool m0888x_mixes(const struct model *model, const struct regs *regs)
{
    return is_m08889(model) && regs_field(regs, FIELD(BITS(M08889_REG_MIX, 0, 6)));
}

bool m0888x_has_low_power_pin(const struct model *model, const struct regs *regs)
{
    return is_m08889(model) || (regs->value[REG_INPUTS] & M08888_PIN23_MASK) == M08888_PIN23_LOW_POWER;
}

bool m0888x_has_dcdc(const struct model *model, const struct regs *regs)
{
    return is_m08889(model) ? regs->value[M08889_REG_CONVERTER] & M08889_CONVERTER_ON
                            : !(regs->value[REG_DCDC_SETUP] & M08888_DCDC_OFF);
}

bool m0888x_is_started(const struct model *model, const struct regs *regs)
{
    return regs->value[model->start] & START_OPERATION;
}

bool m0888x_pulses(const struct regs *regs, size_t ch)
{
    return regs_field(regs, FIELD(AT_PULSE_ON(ch))) && regs_field(regs, FIELD(AT_PULSE_OFF(ch)));
}

bool m0888x_is_dark(const struct regs *regs)
{
    return regs->value[REG_OUTPUTS] & OUTPUTS_DISABLED;
}

uint32_t m0888x_reach(const struct model *model, const struct regs *regs, size_t active, size_t output)
{
    if (active == output && m0888x_control(model, regs, output) == CONTROL_CPC)
        return CODE_MAX;
    if (active != output && !(is_m08889(model) && regs_field(regs, FIELD(AT_MIX_ON(active, output)))))
        return 0;
    return regs_field(regs, m0888x_code_field(active, output));
}

struct currents m0888x_currents(const struct model *model, const struct regs *regs, bool low_power)
{
    struct currents currents;

    for (size_t output = 0; output < CHANNELS; output++) {
        const uint32_t scale =
            regs_field(regs, low_power ? FIELD(AT_LOW_POWER_SCALE(output)) : FIELD(AT_SCALE(output)));

        for (size_t active = 0; active < CHANNELS; active++)
            currents.ma[active][output] = m0888x_current_ma(m0888x_reach(model, regs, active, output), scale);
    }
    return currents;
}

static double highest_of(const struct currents *currents, size_t output)
{
    return fmax(currents->ma[0][output], fmax(currents->ma[1][output], currents->ma[2][output]));
}

double m0888x_highest_ma(const struct model *model, const struct regs *regs, size_t output)
{
    const struct currents normal = m0888x_currents(model, regs, false);
    const struct currents low_power = m0888x_currents(model, regs, true);

    return fmax(highest_of(&normal, output), highest_of(&low_power, output));
}

double m0888x_total_ma(const struct currents *currents, size_t active, bool parallel)
{
    double total = 0;

    for (size_t output = 0; output < CHANNELS; output++)
        total += parallel ? highest_of(currents, output) : currents->ma[active][output];
    return total;
}

bool m0888x_is_over_threshold(const struct model *model, const struct regs *regs, size_t output)
{
    if (m0888x_control(model, regs, output) == CONTROL_CPC)
        return false;
    for (size_t active = 0; active < CHANNELS; active++)
        if (m0888x_reach(model, regs, active, output) >> 2 > regs_field(regs, FIELD(AT_THRESHOLD(output))))
            return true;
    return false;
}

double m0888x_headroom_mv(const struct model *model, double current_ma)
{
    /* Whole microamperes, so that a current that lies on a boundary is not put past it by rounding. */
    const long ua = lround(current_ma * 1000);

    if (!is_m08889(model))
        return 0.15 * current_ma;
    return ua < 600000 ? 70 : ua <= 1000000 ? 100 : ua <= 1500000 ? 150 : 210;
}
