#include "daemon/monitor/history.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "daemon/os/clock.h"
#include "files/json.h"

enum {
    ROWS_FIRST = 8,
    ROWS_MAX = 600,
};

/* A ring. A float's seven digits are more than any of these chips measures. */
struct history {
    const struct reading_info *columns[STATUS_MAX_READINGS];
    size_t column_count;
    double *times; /* seconds since the boot, so that setting the clock changes no duration */
    float *values;
    size_t capacity, count, oldest;
};

struct history *history_create(void)
{
    return xcalloc(1, sizeof(struct history));
}

void history_destroy(struct history *history)
{
    if (!history)
        return;
    free(history->times);
    free(history->values);
    free(history);
}

static bool has_columns_of(const struct history *history, const struct status *status)
{
    if (history->column_count != status->reading_count)
        return false;
    for (size_t i = 0; i < history->column_count; i++)
        if (history->columns[i] != status->readings[i].info)
            return false;
    return true;
}

static size_t slot_of(const struct history *history, size_t row)
{
    return (history->oldest + row) % ROWS_MAX;
}

/* The Unix time of the boot. It moves only when the clock is set, so that rows keep their times otherwise. */
static double boot_time(void)
{
    static double known;
    const double now = clock_unix_seconds() - (double)clock_since_boot_us() / 1e6;

    if (fabs(now - known) > 0.25)
        known = now;
    return known;
}

/* A flag keeps a "false", such as a lock that was lost. */
static void keep_peaks(struct history *history, size_t slot, const struct status *status)
{
    for (size_t i = 0; i < history->column_count; i++) {
        float *kept = &history->values[slot * history->column_count + i];
        const float value = (float)status->readings[i].value;
        const enum reading_kind kind = history->columns[i]->kind;

        if (kind == READING_FLAG)
            *kept = fminf(*kept, value);
        else if (kind == READING_NUMBER && unit_of_name(history->columns[i]->name)[0])
            *kept = fmaxf(*kept, value);
    }
}

void history_record(struct history *history, const struct status *status)
{
    const double now = (double)clock_since_boot_us() / 1e6;
    const double boot = boot_time();

    /* A reload can give a device another chip, or a source of temperature. */
    if (!has_columns_of(history, status)) {
        history->capacity = history->count = history->oldest = 0;
        history->column_count = status->reading_count;
        for (size_t i = 0; i < status->reading_count; i++)
            history->columns[i] = status->readings[i].info;
    }
    if (history->count > 0 &&
        floor(boot + history->times[slot_of(history, history->count - 1)]) == floor(boot + now)) {
        keep_peaks(history, slot_of(history, history->count - 1), status);
        return;
    }

    if (history->count == ROWS_MAX) {
        history->oldest = slot_of(history, 1);
        history->count--;
    } else if (history->count == history->capacity) {
        const size_t doubled = history->capacity > 0 ? 2 * history->capacity : ROWS_FIRST;

        history->capacity = doubled < ROWS_MAX ? doubled : ROWS_MAX;
        history->times = xrealloc(history->times, history->capacity, sizeof(double));
        history->values = xrealloc(history->values, history->capacity * history->column_count, sizeof(float));
    }

    const size_t slot = slot_of(history, history->count++);
    history->times[slot] = now;
    for (size_t i = 0; i < history->column_count; i++)
        history->values[slot * history->column_count + i] = (float)status->readings[i].value;
}

static struct json_object *value_to_json(const struct reading_info *info, float value)
{
    char text[32];

    if (!isfinite(value))
        return NULL;
    if (info->kind == READING_WORD)
        return json_text(reading_word(info, value));
    if (info->kind == READING_FLAG)
        return json_object_new_boolean(value != 0);
    snprintf(text, sizeof(text), "%.7g", value);
    return json_object_new_double_s(value, text);
}

static struct json_object *row_to_json(const struct history *history, size_t slot, double boot)
{
    const double seconds = boot + history->times[slot];
    struct json_object *row = json_object_new_array_ext((int)history->column_count + 1);
    char time[32];

    snprintf(time, sizeof(time), "%.3f", floor(seconds * 1000) / 1000);
    json_object_array_add(row, json_object_new_double_s(seconds, time));
    for (size_t i = 0; i < history->column_count; i++)
        json_object_array_add(
            row, value_to_json(history->columns[i], history->values[slot * history->column_count + i]));
    return row;
}

struct json_object *history_to_json(const struct history *history, const struct status *status)
{
    struct json_object *result = json_object_new_object();
    struct json_object *columns = json_object_new_array();
    struct json_object *rows = json_object_new_array();
    const double boot = boot_time();
    const size_t count = has_columns_of(history, status) ? history->count : 0;

    json_object_array_add(columns, json_text("time"));
    for (size_t i = 0; i < status->reading_count; i++)
        json_object_array_add(columns, json_text(status->readings[i].info->name));
    for (size_t row = 0; row < count; row++)
        json_object_array_add(rows, row_to_json(history, slot_of(history, row), boot));

    json_object_object_add(result, "device", json_text(status->config->name));
    json_object_object_add(result, "columns", columns);
    json_object_object_add(result, "rows", rows);
    return result;
}
