#include "cli/print/values.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "cli/parse/duration.h"
#include "core/setting.h"

enum {
    LONGEST_BRIEF_LIST = 28
};

const char *bare_value(struct json_object *value)
{
    if (json_object_is_type(value, json_type_string))
        return json_object_get_string(value);
    return json_object_to_json_string_ext(value, JSON_C_TO_STRING_PLAIN | JSON_C_TO_STRING_NOSLASHESCAPE);
}

char *value_text(const char *key, struct json_object *value)
{
    const char *unit = unit_of_name(key);
    const double number = number_of(value);

    if (!value)
        return xstrdup("-");
    if (isnan(number))
        return xstrdup(bare_value(value));
    if (number == floor(number))
        return xasprintf("%.0f%s%s", number, unit[0] ? " " : "", unit);
    return xasprintf("%g%s%s", number, unit[0] ? " " : "", unit);
}

void value_cell(struct table *table, enum style style, const char *key, struct json_object *value)
{
    char *text = value_text(key, value);

    table_cell(table, style, "%s", text);
    free(text);
}

char *brief_value_text(const char *key, struct json_object *value)
{
    if (item_count(value) == 0 || strlen(bare_value(value)) <= LONGEST_BRIEF_LIST)
        return value_text(key, value);
    return xasprintf("[%zu %s]", item_count(value), item_count(item(value, 0)) > 0 ? "points" : "values");
}

void brief_value_cell(struct table *table, enum style style, const char *key, struct json_object *value)
{
    char *text = brief_value_text(key, value);

    table_cell(table, style, "%s", text);
    free(text);
}

void print_values(const struct cli *cli, const char *headings, struct json_object *object)
{
    struct table table = {.alignment = "ll"};

    table_headings(&table, headings);
    for (struct entry entry = {0}; next_entry(object, &entry);) {
        table_cell(&table, STYLE_PLAIN, "%s", entry.key);
        value_cell(&table, STYLE_PLAIN, entry.key, entry.value);
    }
    table_finish(&table, cli);
}

void list_append(char **list, const char *separator, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    char *added = format_text(format, args);
    va_end(args);

    char *longer = xasprintf("%s%s%s", *list ? *list : "", *list ? separator : "", added);
    free(added);
    free(*list);
    *list = longer;
}

char *joined(struct json_object *names)
{
    char *list = NULL;

    for (size_t i = 0; i < item_count(names); i++)
        list_append(&list, ", ", "%s", text_of(item(names, i)));
    return list;
}

char *duration_text(double ms)
{
    const double seconds = round(ms / SECOND_MS);
    const bool has_hours = seconds >= 60 * 60;
    const double minor_units = has_hours ? round(seconds / 60) : seconds;
    const double major = floor(minor_units / 60);
    const double minor = fmod(minor_units, 60);

    if (ms < SECOND_MS)
        return xasprintf("%.0f ms", ms);
    if (seconds < 60)
        return xasprintf("%g s", round(ms / 100) / 10);
    if (minor == 0)
        return xasprintf("%.0f %s", major, has_hours ? "h" : "min");
    return xasprintf(has_hours ? "%.0f h %.0f min" : "%.0f min %.0f s", major, minor);
}

bool word_picks(const char *word, const char *name)
{
    const size_t length = strlen(word);

    return strncasecmp(name, word, length) == 0 && (name[length] == '\0' || name[length] == '.');
}

const char *plural(size_t count)
{
    return count == 1 ? "" : "s";
}

void format_time(double seconds, enum time_form form, char *ret_text, size_t size)
{
    const double latest = sizeof(time_t) > 4 ? 1e11 : INT32_MAX;
    const bool valid = seconds >= 0 && seconds < latest;
    const int64_t all_us = valid ? llround(seconds * 1e6) : 0;
    const time_t whole = (time_t)(all_us / 1000000);
    const int micro = (int)(all_us % 1000000);
    struct tm local;

    if (!valid || !localtime_r(&whole, &local)) {
        copy_text(ret_text, size, "-");
        return;
    }

    const size_t used = strftime(ret_text, size, form == TIME_DATED ? "%F %T" : "%T", &local);
    if (form == TIME_DATED)
        snprintf(ret_text + used, size - used, ".%03d", micro / 1000);
    else if (form == TIME_MICROSECONDS)
        snprintf(ret_text + used, size - used, ".%06d", micro);
}

bool alarm_is_minor(struct json_object *alarm)
{
    return strcmp(member_text(alarm, "severity"), "warning") == 0;
}
