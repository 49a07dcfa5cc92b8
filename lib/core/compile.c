#include "core/compile.h"

#include <errno.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

static double step_of(const struct setting *setting)
{
    return setting->step != 0 ? setting->step : 1;
}

static bool has_bits(const struct setting *setting)
{
    return !setting->custom && setting->field.low.width > 0;
}

/* The nearest code whose value is in range. */
static long number_code(const struct setting *setting, double value)
{
    const double at_min = (setting->min - setting->offset) / step_of(setting);
    const double at_max = (setting->max - setting->offset) / step_of(setting);
    const double code = round((value - setting->offset) / step_of(setting));

    return (long)fmax(ceil(fmin(at_min, at_max) - 1e-6), fmin(floor(fmax(at_min, at_max) + 1e-6), code));
}

static double number_value(const struct setting *setting, long code)
{
    return setting->offset + (double)code * step_of(setting);
}

static void round_settings(struct settings *settings)
{
    for (size_t i = 0; i < settings->chip->setting_count; i++) {
        const struct setting *setting = &settings->chip->settings[i];
        const bool is_number = setting->kind == SETTING_NUMBER || setting->kind == SETTING_INTEGER;

        if (!settings->present[i])
            continue;
        if (is_number && !setting->custom && (setting->step != 0 || has_bits(setting)))
            settings_put(settings, i, number_value(setting, number_code(setting, settings->value[i])));
        else if (setting->kind == SETTING_LEVEL && setting_level(setting, settings->value[i]))
            settings_put(settings, i, setting_level(setting, settings->value[i])->number);
    }
}

static uint32_t code_of(const struct setting *setting, double value)
{
    switch (setting->kind) {
    case SETTING_FLAG:
        return (value != 0) != setting->inverted;
    case SETTING_CHOICE:
        return setting->choices[(size_t)value].code;
    case SETTING_LEVEL:
        return setting_level(setting, value)->code;
    default:
        return (uint32_t)number_code(setting, value);
    }
}

/* NAN for a code that no value gives. */
static double value_of(const struct setting *setting, uint32_t code)
{
    const uint32_t span = 1U << (setting->field.low.width + setting->field.high.width);

    switch (setting->kind) {
    case SETTING_FLAG:
        return (code != 0) != setting->inverted;
    case SETTING_CHOICE:
    case SETTING_LEVEL:
        for (size_t i = 0; i < setting->choice_count; i++)
            if (setting->choices[i].code == code)
                return setting->kind == SETTING_CHOICE ? (double)i : setting->choices[i].number;
        return NAN;
    default:
        return number_value(setting,
                            setting->is_signed && code >= span / 2 ? (long)code - (long)span : (long)code);
    }
}

static void lay_raw_register(const struct chip *chip, uint8_t reg, uint8_t value, struct image *image,
                             struct report *report)
{
    const struct register_info *info = chip_register(chip, reg);
    char key[24];

    snprintf(key, sizeof(key), "registers.0x%02x", reg);
    if (!info) {
        report_error(report, ERROR_INVALID, key, "the %s's datasheet lists no such register", chip->name);
    } else if (!info->writable) {
        report_error(report, ERROR_INVALID, key,
                     "%s holds no setting: it is reserved, read-only or a command", info->name);
    } else if ((value ^ info->reset) & ~info->writable) {
        report_error(
            report, ERROR_INVALID, key,
            "0x%02x changes reserved or command bits of %s; only the bits 0x%02x may differ from 0x%02x",
            value, info->name, info->writable, info->reset);
    } else {
        image_put(image, reg, info->writable, value);
    }
}

static void lay_raw(const struct chip *chip, const struct raw_registers *raw, const struct board *board,
                    struct image *image, struct report *report)
{
    if (!raw_registers_any(raw))
        return;
    if (!board->allow_raw_writes) {
        report_error(report, ERROR_INVALID, "registers",
                     "raw writes need \"allow_raw_writes\": true for this device in the config");
        return;
    }
    for (size_t reg = 0; reg < REGISTER_SPACE; reg++)
        if (raw->present[reg])
            lay_raw_register(chip, (uint8_t)reg, raw->value[reg], image, report);
}

/* Raw registers win over the brightness as over every setting. A code that is then half raw and half dimmed
 * may be higher than the one that was checked, so it is checked again. */
static void apply_brightness(const struct raw_registers *raw, const struct board *board,
                             struct target *target, struct report *report)
{
    const struct chip *chip = target->settings.chip;
    struct report again = {0};
    double share = 1;

    for (size_t i = 0; i < chip->setting_count; i++)
        if (chip->settings[i].dims)
            share *= target->settings.value[i] / 100;
    if (share >= 1)
        return;
    chip->dim(&target->image, share);
    if (!raw_registers_any(raw))
        return;
    lay_raw(chip, raw, board, &target->image, &again);
    chip->check(&target->image.regs, raw, board, &again);
    report_merge(report, &again, true);
    report_done(&again);
}

static void compile(const struct settings *given, const struct raw_registers *raw, const struct board *board,
                    struct target *target, struct report *report)
{
    const struct chip *chip = given->chip;
    struct settings *settings = &target->settings;
    const size_t errors = report->errors;

    if (settings_check(given, report) < 0)
        return;
    *settings = *given;
    for (size_t i = 0; i < chip->setting_count; i++)
        if (!chip->settings[i].derived)
            settings_put_default(settings, i, chip->settings[i].fallback);
    round_settings(settings);

    memset(target->image.mask, 0, sizeof(target->image.mask));
    chip_reset_values(chip, &target->image.regs);
    chip->encode(settings, given, board, &target->image, report);
    const bool encoded = report->errors == errors;
    if (encoded) {
        round_settings(settings);
        for (size_t i = 0; i < chip->setting_count; i++)
            if (settings->present[i] && has_bits(&chip->settings[i]))
                image_put_field(&target->image, chip->settings[i].field,
                                code_of(&chip->settings[i], settings->value[i]));
    }
    lay_raw(chip, raw, board, &target->image, report);
    if (encoded)
        chip->check(&target->image.regs, raw, board, report);
    if (encoded && chip->check_settings)
        chip->check_settings(&target->image.regs, settings, report);
    if (report->errors == errors)
        apply_brightness(raw, board, target, report);
}

int chip_compile(const struct settings *given, const struct raw_registers *raw, const struct board *board,
                 struct target *ret_target, struct report *report)
{
    static const struct raw_registers no_raw;
    struct report own = {0};
    struct report *used = report ? report : &own;
    const size_t errors = used->errors;
    const size_t count = used->count;
    int r = 0;

    compile(given, raw ? raw : &no_raw, board, ret_target, used);
    if (used->errors > errors) {
        r = -EINVAL;
        for (size_t i = used->count; i > count; i--)
            if (used->findings[i - 1].kind != ERROR_NONE)
                r = error_set(NULL, used->findings[i - 1].kind, "the first error's code");
    }
    report_done(&own);
    return r;
}

void chip_warn_of_change(const struct settings *given_now, const struct target *result, struct report *report)
{
    const struct settings *reached = &result->settings;

    for (size_t i = 0; i < reached->chip->setting_count; i++) {
        const struct setting *setting = &reached->chip->settings[i];

        if (!given_now->present[i])
            continue;
        if (setting->fades && setting->kind == SETTING_NUMBER && given_now->value[i] > 0 &&
            reached->present[i] && reached->value[i] == 0)
            report_warning(report, setting->name, "%g %s is too small for the chip, and rounds to 0",
                           given_now->value[i], unit_of_name(setting->name));
        if (setting->warn_of_change)
            setting->warn_of_change(given_now, reached, i, report);
    }
}

/* What a chip that holds `regs` would hold after these settings, if they compile. */
static bool outcome(const struct settings *settings, const struct regs *regs, struct regs *ret_regs)
{
    struct board board = board_default();
    struct target target;

    board.allow_raw_writes = true;
    if (chip_compile(settings, NULL, &board, &target, NULL) < 0)
        return false;
    image_merge(&target.image, regs, ret_regs);
    return true;
}

static void drop_derived_defaults(struct settings *settings, const struct regs *regs)
{
    struct regs full;
    struct regs without;

    if (!outcome(settings, regs, &full))
        return;
    /* Dropping one setting can free another that is tied to it. */
    for (bool dropped = true; dropped;) {
        dropped = false;
        for (size_t i = settings->chip->setting_count; i-- > 0;) {
            if (!settings->present[i])
                continue;
            struct settings trial = *settings;

            settings_remove(&trial, i);
            if (outcome(&trial, regs, &without) && memcmp(&full, &without, sizeof(full)) == 0) {
                settings_remove(settings, i);
                dropped = true;
            }
        }
    }
}

void chip_decompile(const struct chip *chip, const struct regs *regs, struct settings *ret_settings)
{
    settings_init(ret_settings, chip);
    for (size_t i = 0; i < chip->setting_count; i++) {
        const struct setting *setting = &chip->settings[i];
        const double value = has_bits(setting) ? value_of(setting, regs_field(regs, setting->field)) : NAN;

        if (!isnan(value))
            settings_put(ret_settings, i, value);
    }
    if (chip->decode)
        chip->decode(regs, ret_settings);

    for (size_t i = 0; i < chip->setting_count; i++)
        if (!chip->settings[i].derived && ret_settings->value[i] == chip->settings[i].fallback)
            settings_remove(ret_settings, i);
    drop_derived_defaults(ret_settings, regs);
}
