#include "core/setting.h"

#include <assert.h>
#include <errno.h>
#include <math.h>
#include <string.h>
#include <strings.h>

#include "core/chip.h"

/* Longer endings first. */
static const struct {
    const char *ending;
    const char *unit;
} units[] = {
    {"_mv_per_c", "mV/°C"}, {"_percent", "%"}, {"_kohm", "kΩ"}, {"_ohm", "Ω"}, {"_mhz", "MHz"},
    {"_khz", "kHz"},        {"_hz", "Hz"},     {"_mcd", "mcd"}, {"_ma", "mA"}, {"_ua", "µA"},
    {"_mv", "mV"},          {"_mw", "mW"},     {"_ms", "ms"},   {"_s", "s"},   {"_us", "µs"},
    {"_ns", "ns"},          {"_db", "dB"},     {"_pf", "pF"},   {"_ff", "fF"}, {"_v", "V"},
    {"_c", "°C"},
};

const char *unit_of_name(const char *name)
{
    const size_t length = strlen(name);

    for (size_t i = 0; i < ARRAY_SIZE(units); i++) {
        const size_t ending = strlen(units[i].ending);

        if (length > ending && strcmp(name + length - ending, units[i].ending) == 0)
            return units[i].unit;
    }
    return "";
}

int setting_find(const struct chip *chip, const char *name)
{
    for (size_t i = 0; i < chip->setting_count; i++)
        if (strcasecmp(chip->settings[i].name, name) == 0)
            return (int)i;
    return -ENOENT;
}

static bool is_list(const struct setting *setting)
{
    return setting->kind == SETTING_LIST || setting->kind == SETTING_CURVE;
}

void settings_init(struct settings *settings, const struct chip *chip)
{
    assert(!chip || chip->setting_count <= SETTINGS_MAX);
    memset(settings, 0, sizeof(*settings));
    settings->chip = chip;
}

void settings_put(struct settings *settings, size_t index, double value)
{
    settings->present[index] = true;
    settings->value[index] = value == 0 ? 0 : value; /* no negative zero */
}

void settings_put_list(struct settings *settings, size_t index, const double *numbers, size_t count)
{
    struct number_list *list = &settings->lists[settings->chip->settings[index].list_slot];

    assert(count <= LIST_MAX_NUMBERS);
    settings_put(settings, index, 0);
    list->count = count;
    if (count > 0)
        memmove(list->numbers, numbers, count * sizeof(*numbers));
}

void settings_put_default(struct settings *settings, size_t index, double value)
{
    if (!settings->present[index])
        settings_put(settings, index, value);
}

void settings_remove(struct settings *settings, size_t index)
{
    const struct setting *setting = &settings->chip->settings[index];

    settings->present[index] = false;
    settings->value[index] = 0;
    if (is_list(setting))
        settings->lists[setting->list_slot].count = 0;
}

const struct number_list *settings_list(const struct settings *settings, size_t index)
{
    return &settings->lists[settings->chip->settings[index].list_slot];
}

void settings_copy_one(struct settings *to, const struct settings *from, size_t index)
{
    if (!from->present[index])
        settings_remove(to, index);
    else if (is_list(&from->chip->settings[index]))
        settings_put_list(to, index, settings_list(from, index)->numbers, settings_list(from, index)->count);
    else
        settings_put(to, index, from->value[index]);
}

void settings_overlay(struct settings *base, const struct settings *top)
{
    for (size_t i = 0; i < base->chip->setting_count; i++)
        if (top->present[i])
            settings_copy_one(base, top, i);
}

/* JSON carries fewer digits than a double. */
static bool same_number(double a, double b)
{
    return fabs(a - b) <= 1e-11 * fabs(a);
}

bool settings_same(const struct settings *a, const struct settings *b, size_t index)
{
    if (!a->present[index] || !b->present[index])
        return a->present[index] == b->present[index];
    if (!is_list(&a->chip->settings[index]))
        return same_number(a->value[index], b->value[index]);

    const struct number_list *first = settings_list(a, index);
    const struct number_list *second = settings_list(b, index);
    for (size_t i = 0; i < first->count && i < second->count; i++)
        if (!same_number(first->numbers[i], second->numbers[i]))
            return false;
    return first->count == second->count;
}

size_t settings_count(const struct settings *settings)
{
    size_t count = 0;

    for (size_t i = 0; i < SETTINGS_MAX; i++)
        count += settings->present[i];
    return count;
}
