/* The daemon's values in words for people. */
#pragma once

#include "cli/print/members.h"
#include "cli/print/table.h"

/* A value as `set` takes it: a word without quotes, anything else as JSON. It lives inside the object. */
const char *bare_value(struct json_object *value);

/* The same with the unit that its key names, and "-" for null. The caller frees it. */
char *value_text(const char *key, struct json_object *value);
void value_cell(struct table *table, enum style style, const char *key, struct json_object *value);

/* The same for a column that must stay narrow: a long list or curve is only counted. */
char *brief_value_text(const char *key, struct json_object *value);
void brief_value_cell(struct table *table, enum style style, const char *key, struct json_object *value);

/* Prints a table with a row for each member of an object, with its key and its value. */
void print_values(const struct cli *cli, const char *headings, struct json_object *object);

/* Appends to *list, which starts as NULL and is the caller's to free, after `separator` unless it is new. */
void list_append(char **list, const char *separator, const char *format, ...) PRINTF_LIKE(3, 4);

/* The words of an array with commas between them, or NULL if it has none. The caller frees it. */
char *joined(struct json_object *names);

/* A length of time, such as "500 ms", "2.5 s" or "1 h 30 min". The caller frees it. */
char *duration_text(double ms);

/* Whether a word that the user typed is this dotted name, or a group that holds it. */
bool word_picks(const char *word, const char *name);

const char *plural(size_t count);

/* Unix seconds in local time, or "-" if it is no time. */
enum {
    TIME_TEXT_SIZE = 48
};
enum time_form {
    TIME_DATED,        /* 2030-01-31 12:00:00.123 */
    TIME_MICROSECONDS, /* 12:00:00.123456 */
    TIME_SECONDS,      /* 12:00:00 */
};
void format_time(double seconds, enum time_form form, char *ret_text, size_t size);

bool alarm_is_minor(struct json_object *alarm);
