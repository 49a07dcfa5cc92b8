/* The limits and the rules that both chips share, held on the registers so that raw writes meet them too. */
#include "drivers/m0888x/m0888x.h"

#include <stdio.h>

/* Room for the error of floating-point arithmetic, far below a code's worth. */
#define EPSILON_MA 1e-9

struct checker {
    const struct model *model;
    const struct regs *regs;
    const struct board *board;
    struct report *report;
};

static uint32_t code_of(const struct checker *checker, size_t index)
{
    return m0888x_code(checker->model, checker->regs, index);
}

static const char *key_of(const struct checker *checker, size_t index)
{
    return m0888x_key(checker->model, index);
}

static void check_limit(const struct checker *checker, size_t active, size_t output, double normal_ma,
                        double low_power_ma)
{
    const double limit = checker->board->max_current_ma;
    const bool cpc = active == output && m0888x_control(checker->model, checker->regs, output) == CONTROL_CPC;
    const size_t index = cpc                ? CH(output, CH_FULL_SCALE)
                         : active == output ? CH(output, CH_CURRENT)
                                            : mix_setting(active, output);
    const char *why = cpc ? ", and CPC can drive the output to its full scale" : "";

    if (normal_ma > limit + EPSILON_MA)
        report_error(checker->report, ERROR_LIMIT, key_of(checker, index),
                     "%.2f mA is above this device's max_current_ma of %g mA%s", normal_ma, limit, why);
    else if (low_power_ma > limit + EPSILON_MA)
        report_error(checker->report, ERROR_LIMIT, key_of(checker, CH(output, CH_LOW_POWER_FULL_SCALE)),
                     "in low-power mode %s becomes %.2f mA, above this device's max_current_ma of %g mA%s",
                     key_of(checker, index), low_power_ma, limit, why);
}

/* Returns whether the total is too high. */
static bool check_total(const struct checker *checker, const struct currents *currents, size_t active,
                        const char *mode)
{
    const bool parallel = checker->regs->value[REG_MODE] & MODE_PARALLEL;
    const double total = m0888x_total_ma(currents, active, parallel);

    if (total <= M08889_TOTAL_MA + EPSILON_MA || (parallel && active > 0))
        return false;
    report_error(
        checker->report, ERROR_INVALID, key_of(checker, parallel ? SET_PARALLEL : CH(active, CH_CURRENT)),
        "%s %.2f mA%s, and the M08889 may not supply more than 2 A (2000 mA) at once",
        parallel ? "the outputs together draw" : "with its mixing currents this channel draws", total, mode);
    return true;
}

static void check_currents(const struct checker *checker)
{
    const struct currents normal = m0888x_currents(checker->model, checker->regs, false);
    const struct currents low_power = m0888x_currents(checker->model, checker->regs, true);

    for (size_t active = 0; active < CHANNELS; active++)
        for (size_t output = 0; output < CHANNELS; output++)
            check_limit(checker, active, output, normal.ma[active][output], low_power.ma[active][output]);
    for (size_t active = 0; is_m08889(checker->model) && active < CHANNELS; active++)
        if (!check_total(checker, &normal, active, ""))
            check_total(checker, &low_power, active, " in low-power mode");
}

static void check_count(const struct checker *checker, size_t index, bool in_use)
{
    const uint32_t count = code_of(checker, index);

    if (count > CODE_MAX)
        report_error(checker->report, ERROR_INVALID, key_of(checker, index),
                     "IPC counts have 10 bits, and %u is above %d", count, CODE_MAX);
    else if (count == 0 && is_m08889(checker->model))
        report_error(checker->report, ERROR_INVALID, key_of(checker, index),
                     "the M08889 runs IPC only while the counts of all three channels are above 0%s",
                     in_use ? "" : ", even of those that do not use it");
}

static void check_loops(const struct checker *checker)
{
    const struct regs *regs = checker->regs;
    const struct choice *divider = m0888x_choice(checker->model, regs, SET_PULSE_DIVIDER);

    if (!m0888x_has_loop(checker->model, regs))
        return;
    if (regs->value[REG_MODE] & MODE_TARGET_DAC_OFF)
        report_error(checker->report, ERROR_INVALID, key_of(checker, SET_TARGET_DAC),
                     "CPC and IPC need the target DAC powered");
    if (regs->value[REG_AMPLIFIER] & AMPLIFIER_OFF)
        report_error(checker->report, ERROR_INVALID, key_of(checker, SET_AMPLIFIER),
                     "CPC and IPC need the photodiode amplifier powered");
    if (divider && divider->number < LOOP_PULSE_DIVIDER)
        report_error(checker->report, ERROR_INVALID, key_of(checker, SET_PULSE_DIVIDER),
                     "CPC and IPC need a multi-pulse divider of %d or more", LOOP_PULSE_DIVIDER);

    for (size_t ch = 0; ch < CHANNELS; ch++) {
        const enum control control = m0888x_control(checker->model, regs, ch);

        if (control != CONTROL_OPEN_LOOP && m0888x_mixes(checker->model, regs))
            report_error(
                checker->report, ERROR_INVALID, key_of(checker, CH(ch, CH_CONTROL)),
                "colour mixing needs open_loop on every channel: it cannot run with power control (%s)",
                control == CONTROL_CPC ? "CPC" : "IPC");
        if (control == CONTROL_IPC && code_of(checker, CH(ch, CH_IPC_COMPARATOR)))
            report_error(checker->report, ERROR_INVALID, key_of(checker, CH(ch, CH_IPC_COMPARATOR)),
                         "IPC needs the comparator powered, or no pulse would end");
        if (control == CONTROL_CPC && code_of(checker, CH(ch, CH_TARGET)) == 0)
            report_warning(checker->report, key_of(checker, CH(ch, CH_TARGET)),
                           "with a target of 0, CPC keeps the output dark");
        if (!(regs->value[REG_LOOPS] & LOOPS_CPC)) {
            check_count(checker, CH(ch, CH_IPC_COUNT), control == CONTROL_IPC);
            if (code_of(checker, CH(ch, CH_IPC_LOW_POWER_COUNT)) != code_of(checker, CH(ch, CH_IPC_COUNT)))
                check_count(checker, CH(ch, CH_IPC_LOW_POWER_COUNT), control == CONTROL_IPC);
        }
    }
}

/* Only a raw write can give a code that the datasheet leaves undefined. */
static void check_codes(const struct checker *checker)
{
    for (size_t i = 0; i < checker->model->chip->setting_count; i++) {
        const struct setting *setting = &checker->model->chip->settings[i];

        if (setting->choices && !setting->custom && !m0888x_choice(checker->model, checker->regs, i))
            report_error(checker->report, ERROR_INVALID, setting->name,
                         "register 0x%02x gives it the code %u, which the datasheet does not define",
                         setting->field.low.reg, code_of(checker, i));
    }
}

/* What the chip can do, and the user is unlikely to mean. */
static void warn(const struct checker *checker, size_t ch)
{
    const struct model *model = checker->model;
    const double highest = m0888x_highest_ma(model, checker->regs, ch);
    const double headroom = 10.0 * code_of(checker, CH(ch, CH_HEADROOM));
    const double detector = m0888x_choice(model, checker->regs, CH(ch, CH_DETECTOR_THRESHOLD))->number;

    if (highest == 0)
        return;
    if (code_of(checker, CH(ch, CH_LOW_POWER_FULL_SCALE)) > code_of(checker, CH(ch, CH_FULL_SCALE)))
        report_warning(checker->report, key_of(checker, CH(ch, CH_LOW_POWER_FULL_SCALE)),
                       "it is above the full scale, so the low-power pin raises the current");
    if (m0888x_is_over_threshold(model, checker->regs, ch))
        report_warning(checker->report, key_of(checker, CH(ch, CH_OVER_CURRENT)),
                       "the output's current is above it, which raises ch%zu.over_current", ch);
    if (!m0888x_has_dcdc(model, checker->regs))
        return;
    if (headroom < m0888x_headroom_mv(model, highest))
        report_warning(checker->report, key_of(checker, CH(ch, CH_HEADROOM)),
                       "%g mV is less than the %.0f mV that %.0f mA needs", headroom,
                       m0888x_headroom_mv(model, highest), highest);
    if (!code_of(checker, CH(ch, CH_DETECTOR)) && detector >= headroom)
        report_warning(checker->report, key_of(checker, CH(ch, CH_DETECTOR_THRESHOLD)),
                       "%g mV is not below the headroom of %g mV, so a sound output may count as open",
                       detector, headroom);
}

void m0888x_check_protection(const struct model *model, const struct regs *regs, size_t index,
                             const struct board *board, struct report *report)
{
    if (!board->allow_raw_writes && m0888x_code(model, regs, index))
        report_error(
            report, ERROR_INVALID, m0888x_key(model, index),
            "this takes a protection away, so it needs \"allow_raw_writes\": true for this device in "
            "the config");
}

void m0888x_check_prescribed(const struct prescribed *prescribed, const struct regs *regs,
                             struct report *report)
{
    char key[24];

    if ((regs->value[prescribed->reg] & prescribed->mask) == prescribed->value)
        return;
    snprintf(key, sizeof(key), "registers.0x%02x", prescribed->reg);
    report_warning(report, key, "the datasheet prescribes 0x%02x in the bits 0x%02x", prescribed->value,
                   prescribed->mask);
}

void m0888x_check(const struct model *model, const struct regs *regs, const struct board *board,
                  struct report *report)
{
    const struct checker checker = {model, regs, board, report};

    check_currents(&checker);
    check_loops(&checker);
    check_codes(&checker);
    m0888x_check_protection(model, regs, SET_CPC_INVERT, board, report);
    m0888x_check_protection(model, regs, SET_DCDC_INVERT, board, report);
    if (board->needs_sensor && (regs->value[REG_SENSOR] & SENSOR_OFF))
        report_error(report, ERROR_INVALID, m0888x_key(model, SET_SENSOR),
                     "the temperature sensor must stay on: a limit or another device relies on it");
    if (board->is_never_read && (regs->value[REG_OUTPUTS] & OUTPUTS_SHUT_OFF_ON_ALARM))
        report_warning(
            report, "shut_off_on_alarm",
            "with identify and verify both false the chip is never read, so a shut-off is not reported");
    if (!m0888x_is_started(model, regs))
        report_error(report, ERROR_INVALID, "registers",
                     "0x%02x (start_op) must stay set; to darken the outputs, use `ledctl off`",
                     model->start);
    for (size_t ch = 0; ch < CHANNELS; ch++)
        warn(&checker, ch);
}
