#include "core/adjust.h"

#include <math.h>
#include <string.h>

/* The settings so far, with the steps that have been taken. */
struct trial {
    struct settings settings;
    const struct raw_registers *raw;
    const struct board *board;
};

static const char *const kind_names[] = {
    [SETTING_FLAG] = "is true or false",
    [SETTING_CHOICE] = "is a word",
    [SETTING_LEVEL] = "is one of a few fixed numbers",
    [SETTING_LIST] = "is a list",
    [SETTING_CURVE] = "is a curve",
};

static int check_step(const struct setting *setting, double step, bool has_value, struct report *report)
{
    if (setting->kind != SETTING_NUMBER && setting->kind != SETTING_INTEGER)
        return report_error(
            report, ERROR_INVALID, setting->name,
            "%s, so it cannot take a step; give it a value with =", kind_names[setting->kind]);
    if (!isfinite(step))
        return report_error(report, ERROR_INVALID, setting->name, "the step is not a finite number");
    if (setting->kind == SETTING_INTEGER && step != floor(step))
        return report_error(report, ERROR_INVALID, setting->name,
                            "is a whole number, so it cannot take a step of %g", step);
    if (!has_value)
        return report_error(report, ERROR_INVALID, setting->name,
                            "has no value to step from; give it one with = first");
    return 0;
}

/* Rounding drops the error of binary fractions, so that ten steps of 0.1 make exactly 1. */
static double sum_of(double start, double step)
{
    return round((start + step) * 1e9) / 1e9;
}

static double within_range(const struct setting *setting, double value)
{
    return fmin(fmax(value, setting->min), setting->max);
}

/* A step that a limit stopped earlier has had its warning. */
static void warn_of_range(const struct setting *setting, double sum, double value, struct report *report)
{
    const char *unit = unit_of_name(setting->name);

    if (value != sum && value == within_range(setting, sum))
        report_warning(report, setting->name, "the step stops at %.10g%s%s, the end of its range", value,
                       *unit ? " " : "", unit);
}

/* Returns whether the settings compile, and if they do not, the first error. */
static bool compiles(const struct trial *trial, struct error *ret_error)
{
    struct report report = {0};
    struct target target;
    const int r = chip_compile(&trial->settings, trial->raw, trial->board, &target, &report);

    (void)report_summary(&report, ret_error);
    report_done(&report);
    return r == 0;
}

static bool compiles_with(struct trial *trial, size_t index, double value, struct error *ret_error)
{
    settings_put(&trial->settings, index, value);
    return compiles(trial, ret_error);
}

/* Searches the hundredths (or the whole numbers) between a value that compiles and one that does not. */
static double last_allowed(struct trial *trial, size_t index, double good, double bad, struct error *error)
{
    const double per_unit = trial->settings.chip->settings[index].kind == SETTING_INTEGER ? 1 : 100;

    for (;;) {
        const double middle = round((good + bad) / 2 * per_unit) / per_unit;

        if (middle <= fmin(good, bad) || middle >= fmax(good, bad))
            return good;
        struct error found = {0};
        if (compiles_with(trial, index, middle, &found)) {
            good = middle;
        } else {
            bad = middle;
            if (found.kind != error->kind)
                *error = found;
        }
    }
}

/* Takes one step, as far as the limits allow. A current also stops at its full scale, or at what the chip can
 * supply. Any other error is left for the caller to find. */
static double step_within_limits(struct trial *trial, size_t index, double start, double value,
                                 struct report *report)
{
    const struct setting *setting = &trial->settings.chip->settings[index];
    const char *unit = unit_of_name(setting->name);
    const bool raises_current = strcmp(unit, "mA") == 0 && value > start;
    struct error error = {0};
    struct error ignored;

    if (!compiles_with(trial, index, value, &error) && (error.kind == ERROR_LIMIT || raises_current) &&
        compiles_with(trial, index, start, &ignored)) {
        value = last_allowed(trial, index, start, value, &error);
        if (error.kind == ERROR_LIMIT)
            report_warning(report, setting->name,
                           "the step stops at %.10g%s%s, because more would exceed this device's "
                           "max_current_ma of %g mA",
                           value, *unit ? " " : "", unit, trial->board->max_current_ma);
        else
            report_warning(report, setting->name, "the step stops at %.10g mA, because more is refused (%s)",
                           value, error.message);
    }
    settings_put(&trial->settings, index, value);
    return value;
}

static double start_of(const struct settings *wanted, const struct settings *effective, size_t index)
{
    return wanted->present[index] ? wanted->value[index] : effective->value[index];
}

int settings_adjust(const struct settings *wanted, const struct settings *effective,
                    const struct raw_registers *raw, const struct settings *by, const struct board *board,
                    struct settings *ret_values, struct report *report)
{
    const struct chip *chip = by->chip;
    struct trial trial = {.settings = *wanted, .raw = raw, .board = board};
    struct error error;
    int result = 0;

    for (size_t i = 0; i < chip->setting_count; i++) {
        const bool has_value = wanted->present[i] || effective->present[i];
        const int r = by->present[i] ? check_step(&chip->settings[i], by->value[i], has_value, report) : 0;

        result = r < 0 ? r : result;
    }
    if (result < 0)
        return result;

    settings_init(ret_values, chip);
    for (size_t i = 0; i < chip->setting_count; i++)
        if (by->present[i])
            settings_put(
                ret_values, i,
                within_range(&chip->settings[i], sum_of(start_of(wanted, effective, i), by->value[i])));
    settings_overlay(&trial.settings, ret_values);

    /* If they do not fit together, take the steps one by one. Those that lower go first, since they may make
     * room for the others. */
    const bool all_fit = compiles(&trial, &error);
    trial.settings = *wanted;
    for (int rising = 0; !all_fit && rising <= 1; rising++)
        for (size_t i = 0; i < chip->setting_count; i++)
            if (by->present[i] && (by->value[i] > 0) == rising)
                settings_put(ret_values, i,
                             step_within_limits(&trial, i, start_of(wanted, effective, i),
                                                ret_values->value[i], report));
    for (size_t i = 0; i < chip->setting_count; i++)
        if (by->present[i])
            warn_of_range(&chip->settings[i], sum_of(start_of(wanted, effective, i), by->value[i]),
                          ret_values->value[i], report);
    return 0;
}
