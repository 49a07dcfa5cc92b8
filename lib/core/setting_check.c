/* Values against their table rows, and those rows in words. */
#include <math.h>
#include <stdio.h>
#include <string.h>

#include "core/chip.h"

static void list_choices(const struct setting *setting, char *text, size_t size)
{
    size_t used = 0;

    text[0] = '\0';
    for (size_t i = 0; i < setting->choice_count && used < size; i++) {
        const char *comma = i > 0 ? ", " : "";

        if (setting->kind == SETTING_CHOICE)
            used += (size_t)snprintf(text + used, size - used, "%s%s", comma, setting->choices[i].word);
        else
            used += (size_t)snprintf(text + used, size - used, "%s%.10g", comma, setting->choices[i].number);
    }
}

void setting_allowed(const struct setting *setting, char *ret_text, size_t size)
{
    const char *unit = unit_of_name(setting->name);
    const char *space = *unit ? " " : "";
    char part[400];

    if (setting->min_items == setting->max_items)
        snprintf(part, sizeof(part), "%zu", setting->max_items);
    else
        snprintf(part, sizeof(part), "%zu to %zu", setting->min_items, setting->max_items);

    switch (setting->kind) {
    case SETTING_FLAG:
        snprintf(ret_text, size, "true or false");
        break;
    case SETTING_CHOICE:
    case SETTING_LEVEL:
        list_choices(setting, part, sizeof(part));
        snprintf(ret_text, size, "one of %s%s%s", part, space, unit);
        break;
    case SETTING_INTEGER:
        snprintf(ret_text, size, "a whole number from %.10g to %.10g%s%s", setting->min, setting->max, space,
                 unit);
        break;
    case SETTING_NUMBER:
        snprintf(ret_text, size, "%.10g to %.10g%s%s", setting->min, setting->max, space, unit);
        break;
    case SETTING_LIST:
        snprintf(ret_text, size, "a list of %s whole numbers from %.10g to %.10g", part, setting->min,
                 setting->max);
        break;
    case SETTING_CURVE:
        snprintf(ret_text, size,
                 "%s points [°C, value], rising within %.10g to %.10g °C, with values above 0", part,
                 setting->min, setting->max);
        break;
    }
}

/* The slack lets a value that was reached by arithmetic come back in. NaN is outside. */
static bool in_range(const struct setting *setting, double value)
{
    return value >= setting->min - 1e-11 * fabs(setting->min) &&
           value <= setting->max + 1e-11 * fabs(setting->max);
}

static bool is_whole(double value)
{
    return value == floor(value);
}

static bool scalar_is_valid(const struct setting *setting, double value)
{
    switch (setting->kind) {
    case SETTING_FLAG:
        return value == 0 || value == 1;
    case SETTING_CHOICE:
        return is_whole(value) && value >= 0 && value < (double)setting->choice_count;
    case SETTING_LEVEL:
        return setting_level(setting, value) != NULL;
    case SETTING_INTEGER:
        return is_whole(value) && in_range(setting, value);
    default:
        return in_range(setting, value);
    }
}

const struct choice *setting_level(const struct setting *setting, double value)
{
    for (size_t i = 0; i < setting->choice_count; i++)
        if (fabs(setting->choices[i].number - value) <= 1e-9 * fabs(value))
            return &setting->choices[i];
    return NULL;
}

static int refuse(const struct setting *setting, struct report *report, const char *cause)
{
    char allowed[448];

    setting_allowed(setting, allowed, sizeof(allowed));
    return report_error(report, ERROR_INVALID, setting->name, "%s; allowed: %s", cause, allowed);
}

static const char *point_fault(const struct setting *setting, const double *point, bool is_first)
{
    if (!in_range(setting, point[0]))
        return "has a temperature out of range";
    /* Points any nearer could come back from the state file as one. */
    if (!is_first && fabs(point[0] - point[-2]) < 1e-6)
        return "repeats the temperature of the point before it";
    if (!is_first && point[0] < point[-2])
        return "is out of order: it is colder than the point before it";
    if (!(point[1] > 0) || !isfinite(point[1]))
        return "has zero or negative light";
    return NULL;
}

static int check_list(const struct setting *setting, const struct number_list *list, struct report *report)
{
    const bool is_curve = setting->kind == SETTING_CURVE;
    const size_t items = is_curve ? list->count / 2 : list->count;
    char cause[160];
    int r = 0;

    if (items < setting->min_items || items > setting->max_items) {
        snprintf(cause, sizeof(cause), "has %zu %s%s", items, is_curve ? "point" : "item",
                 items == 1 ? "" : "s");
        return refuse(setting, report, cause);
    }
    for (size_t i = 0; i < items; i++) {
        const double *item = &list->numbers[is_curve ? 2 * i : i];
        const char *fault = is_curve ? point_fault(setting, item, i == 0) : NULL;

        if (fault)
            snprintf(cause, sizeof(cause), "point %zu, [%.10g, %.10g], %s", i + 1, item[0], item[1], fault);
        else if (!is_curve && !(is_whole(*item) && in_range(setting, *item)))
            snprintf(cause, sizeof(cause), "item %zu is %.10g", i + 1, *item);
        else
            continue;
        r = refuse(setting, report, cause);
    }
    return r;
}

int settings_check_one(const struct settings *settings, size_t index, struct report *report)
{
    const struct setting *setting = &settings->chip->settings[index];
    const double value = settings->value[index];
    char cause[96];

    if (!settings->present[index])
        return 0;
    if (setting->kind == SETTING_LIST || setting->kind == SETTING_CURVE)
        return check_list(setting, settings_list(settings, index), report);
    if (scalar_is_valid(setting, value))
        return 0;

    const bool has_range = setting->kind == SETTING_NUMBER || setting->kind == SETTING_INTEGER;
    snprintf(cause, sizeof(cause), "%.12g is %s", value,
             has_range && !in_range(setting, value) ? "out of range" : "not a valid value");
    return refuse(setting, report, cause);
}

int settings_check(const struct settings *settings, struct report *report)
{
    int result = 0;

    for (size_t i = 0; i < settings->chip->setting_count; i++) {
        const int r = settings_check_one(settings, i, report);

        result = r < 0 ? r : result;
    }
    return result;
}
