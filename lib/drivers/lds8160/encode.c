/* The rules between settings, and the settings that are more than a code in a field. */
#include <math.h>

#include "drivers/lds8160/calibration.h"
#include "drivers/lds8160/lut.h"
#include "drivers/lds8160/pwm.h"

static void put_code(struct image *image, size_t setting, int code)
{
    image_put_field(image, lds8160_settings[setting].field, (uint32_t)code);
}

static void encode_current(struct settings *settings, size_t bank, const struct board *board,
                           struct image *image, struct report *report)
{
    const size_t index = bank_setting(bank, SET_CURRENT);
    const double asked = settings->value[index];
    int code = (int)lround(asked / CURRENT_STEP_MA);

    if (asked > board->max_current_ma)
        report_error(report, ERROR_LIMIT, bank_key(bank, SET_CURRENT),
                     "%g mA exceeds this device's limit: max_current_ma is %g", asked, board->max_current_ma);
    else if (code * CURRENT_STEP_MA > board->max_current_ma)
        code--;
    settings_put(settings, index, code * CURRENT_STEP_MA);
    put_code(image, index, code);
    settings_put_default(settings, bank_setting(bank, SET_LED1), code > 0);
    settings_put_default(settings, bank_setting(bank, SET_LED2), code > 0);
}

/* Rounds a percentage to the PWM curve, and returns its code. */
static int round_to_pwm(struct settings *settings, size_t index)
{
    const bool linear = lds8160_is_linear(settings);
    const int code = pwm_nearest(linear, settings->value[index] / 100);

    settings_put(settings, index, 100 * pwm_duty(linear, code));
    return code;
}

static void encode_trims(struct settings *settings, struct image *image)
{
    const int vf_code = (int)(settings->value[SET_DIODE_VF] / VF_STEP_MV + 1e-6);
    const bool trimmed = settings->present[SET_OSCILLATOR_TRIM];

    settings_put(settings, SET_DIODE_VF, vf_code * VF_STEP_MV);
    put_code(image, SET_DIODE_VF, vf_code);
    put_code(image, SET_OSCILLATOR_TRIM,
             trimmed ? CONTROL_CUSTOM_TRIM | (int)settings->value[SET_OSCILLATOR_TRIM] : 0);
    image_put(image, REG_CONFIG, CONFIG_FACTORY, 0);
}

static bool has_derating(const struct settings *settings)
{
    return settings->present[SET_DERATE_FROM] || settings->present[SET_DERATE_TO] ||
           settings->present[SET_DERATE_PERCENT] || settings->present[SET_DERATE_MW];
}

static bool asks_for_compensation(const struct settings *settings)
{
    for (size_t bank = 0; bank < BANKS; bank++)
        if (settings->present[bank_setting(bank, SET_LUT)] ||
            settings->present[bank_setting(bank, SET_LUMINOSITY)])
            return true;
    return has_derating(settings);
}

static void check_derating(const struct settings *settings, struct report *report)
{
    const bool *present = settings->present;

    if (!has_derating(settings))
        return;
    for (size_t i = SET_DERATE_FROM; i <= SET_DERATE_TO; i++)
        if (!present[i])
            report_error(report, ERROR_INVALID, lds8160_settings[i].name,
                         "is missing: a derating needs from_c, to_c, and to_percent or to_mw");
    if (present[SET_DERATE_PERCENT] == present[SET_DERATE_MW])
        report_error(report, ERROR_INVALID, "derate", "needs either to_percent or to_mw%s",
                     present[SET_DERATE_MW] ? ", not both" : "");
    if (present[SET_DERATE_FROM] && present[SET_DERATE_TO] &&
        settings->value[SET_DERATE_TO] <= settings->value[SET_DERATE_FROM])
        report_error(report, ERROR_INVALID, "derate.to_c", "%g °C is not above derate.from_c, which is %g °C",
                     settings->value[SET_DERATE_TO], settings->value[SET_DERATE_FROM]);
}

static void check_tables(const struct settings *settings, size_t bank, struct report *report)
{
    const struct number_list *lut = settings_list(settings, bank_setting(bank, SET_LUT));
    const bool has_curve = settings->present[bank_setting(bank, SET_LUMINOSITY)];
    const bool compensates = lds8160_compensation(settings) != COMPENSATION_OFF;
    const bool follows_a = lds8160_table_bank(settings, bank) != bank;
    const char *why = lds8160_is_wled(settings) ? "mode \"wled\"" : "sensor.source \"diode\"";
    const char *key = bank_key(bank, SET_LUT);

    if (has_curve && compensates && follows_a)
        report_error(report, ERROR_INVALID, bank_key(bank, SET_LUMINOSITY),
                     "with %s every bank follows bank a: give a.luminosity alone", why);
    if (lut->count == 0)
        return;
    if (has_curve)
        report_error(report, ERROR_INVALID, key,
                     "a bank takes either a table or a curve, and %s is given too",
                     bank_key(bank, SET_LUMINOSITY));
    if (lut->numbers[REFERENCE_POINT] != 0)
        report_error(report, ERROR_INVALID, key, "entry %d is for 25 °C and must be 0, not %g",
                     REFERENCE_POINT + 1, lut->numbers[REFERENCE_POINT]);
    if (compensates && follows_a)
        report_warning(report, key, "is %s used: with %s every bank follows table A",
                       lds8160_is_wled(settings) ? "neither loaded nor" : "loaded but not", why);
    else if (compensates && has_derating(settings))
        report_error(report, ERROR_INVALID, key,
                     "a table loads as given, so derate cannot act on it: give %s instead, or put the "
                     "derating in the table",
                     bank_key(bank, SET_LUMINOSITY));
}

static void check_compensation(const struct settings *settings, const struct board *board,
                               struct report *report)
{
    const enum compensation compensation = lds8160_compensation(settings);

    check_derating(settings, report);
    for (size_t bank = 0; bank < BANKS; bank++)
        check_tables(settings, bank, report);
    if (compensation != COMPENSATION_OFF && lds8160_is_linear(settings) && !lds8160_is_wled(settings))
        report_error(report, ERROR_INVALID, "dimming",
                     "linear compensation is for mode \"wled\" only; \"rgb\" needs \"logarithmic\"");
    if (compensation == COMPENSATION_HOST && !board->has_temperature)
        report_error(report, ERROR_INVALID, "compensation",
                     "\"host\" needs a temperature_source for this device in the config");
}

static void warn_of_bank(const struct settings *settings, const struct settings *given, size_t bank,
                         const struct regs *regs, struct report *report)
{
    const enum compensation compensation = lds8160_compensation(settings);
    const size_t duty_bank = lds8160_duty_bank(settings, bank);
    const uint8_t own_code = regs->value[REG_DUTY + bank];
    const uint8_t code = regs->value[REG_DUTY + duty_bank];

    if (own_code != code && own_code != PWM_TOP)
        report_warning(report, bank_key(bank, SET_DUTY),
                       "has no effect: in mode \"wled\" every bank follows a.duty_percent");
    if (!lds8160_is_lit(settings, bank))
        return;
    if (code == 0)
        report_warning(report, bank_key(duty_bank, SET_DUTY),
                       "is 0, so bank %c stays dark whatever its current", bank_letter(bank));
    /* A1 may be disabled to carry a remote diode. */
    if (compensation == COMPENSATION_CHIP && bank > 0 && lds8160_table_bank(settings, bank) == bank &&
        settings->value[bank_setting(bank, SET_LED1)] == 0)
        report_warning(report, bank_key(bank, SET_LED1),
                       "is off, but the chip senses this bank's temperature on that LED alone");
    if (compensation != COMPENSATION_OFF && settings->present[SET_DERATE_MW] &&
        !given->present[bank_setting(duty_bank, SET_FORWARD_V)] &&
        !given->present[bank_setting(bank, SET_FORWARD_V)])
        report_warning(report, bank_key(bank, SET_FORWARD_V),
                       "is not given, so derate.to_mw reckons with %g V",
                       settings->value[bank_setting(bank, SET_FORWARD_V)]);
}

void lds8160_encode(struct settings *settings, const struct settings *given, const struct board *board,
                    struct image *image, struct report *report)
{
    settings_put_default(settings, SET_COMPENSATION,
                         asks_for_compensation(settings) ? COMPENSATION_CHIP : COMPENSATION_OFF);
    settings_put_default(settings, SET_KEEP_MIX, lds8160_compensation(settings) == COMPENSATION_HOST);
    for (size_t bank = 0; bank < BANKS; bank++) {
        const size_t duty = bank_setting(bank, SET_DUTY);
        const size_t forward_v = bank_setting(bank, SET_FORWARD_V);

        encode_current(settings, bank, board, image, report);
        put_code(image, duty, round_to_pwm(settings, duty));
        if (settings->present[SET_DERATE_MW] && !given->present[forward_v])
            settings_put(settings, forward_v,
                         settings->value[bank_setting(lds8160_duty_bank(settings, bank), SET_FORWARD_V)]);
    }
    if (!lds8160_keeps_mix(settings))
        round_to_pwm(settings, SET_BRIGHTNESS);
    encode_trims(settings, image);

    const size_t errors = report->errors;
    check_compensation(settings, board, report);
    if (report->errors > errors)
        return;
    lut_encode(settings, board, image, report);

    for (size_t bank = 0; bank < BANKS; bank++)
        warn_of_bank(settings, given, bank, &image->regs, report);
    if (lds8160_compensation(settings) == COMPENSATION_OFF &&
        settings->value[SET_SHUTDOWN] != lds8160_settings[SET_SHUTDOWN].fallback)
        report_warning(
            report, "shutdown_c",
            "may not act while compensation is \"off\": choose \"chip\" or \"host\" to rely on it");
    if (given->present[SET_SHUTDOWN] && given->value[SET_SHUTDOWN] < settings->value[SET_SHUTDOWN])
        report_warning(report, "shutdown_c",
                       "goes in steps of %d °C, so the LEDs stay lit up to %g °C, above the %g °C given",
                       LUT_STEP_C, settings->value[SET_SHUTDOWN], given->value[SET_SHUTDOWN]);
    if (lds8160_compensation(settings) == COMPENSATION_HOST) {
        /* The core has yet to put the fields that the warning reads. */
        struct regs regs = image->regs;

        regs.value[REG_SHUTDOWN] = (uint8_t)lut_point(settings->value[SET_SHUTDOWN]);
        regs.value[REG_CONFIG] = lds8160_is_wled(settings) ? 0 : CONFIG_RGB;
        lds8160_warn_of_overflow(&regs, report);
    }
    lds8160_encode_brightness(settings, given, image, report);
    if (lds8160_compensation(settings) != COMPENSATION_CHIP)
        calibration_free_note(image);
}

static void decode_table(const struct regs *regs, size_t bank, struct settings *settings)
{
    double deltas[LUT_POINTS];
    bool flat = true;

    for (int point = 0; point < LUT_POINTS; point++) {
        /* With the engine off, the entry for 25 °C may hold the note of a calibration. */
        deltas[point] = point == REFERENCE_POINT && !engine_runs(regs) ? 0 : lut_delta(regs, bank, point);
        flat = flat && deltas[point] == 0;
    }
    if (!flat)
        settings_put_list(settings, bank_setting(bank, SET_LUT), deltas, LUT_POINTS);
}

void lds8160_decode(const struct regs *regs, struct settings *settings)
{
    const uint8_t *value = regs->value;
    const bool linear = value[REG_CONFIG] & CONFIG_LINEAR;

    for (size_t bank = 0; bank < BANKS; bank++) {
        settings_put(settings, bank_setting(bank, SET_CURRENT), value[REG_CURRENT + bank] * CURRENT_STEP_MA);
        settings_put(settings, bank_setting(bank, SET_DUTY), 100 * pwm_duty(linear, value[REG_DUTY + bank]));
        if (bank == 0 || (value[REG_CONFIG] & CONFIG_RGB))
            decode_table(regs, bank, settings);
    }
    settings_put(settings, SET_BRIGHTNESS, 100 * pwm_duty(linear, PWM_TOP - value[REG_DIMMING]));
    settings_put(settings, SET_DIODE_VF, value[REG_DIODE_VF] * VF_STEP_MV);
    if (value[REG_TEST] & TEST_RAMP_BYPASS)
        settings_put(settings, SET_RAMP, RAMP_OFF);
    if (value[REG_CONTROL] & CONTROL_CUSTOM_TRIM)
        settings_put(settings, SET_OSCILLATOR_TRIM, value[REG_CONTROL] & CONTROL_TRIM);
    if (lut_breakpoint(regs) != NO_BREAKPOINT)
        settings_put(settings, SET_DOUBLE_STEP_FROM, lut_celsius(lut_breakpoint(regs)));
}
