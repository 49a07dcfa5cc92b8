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

/* Most readings never change, and such a column takes no room. A float's seven digits are more than any of
 * these chips measures. */
struct column {
    const struct reading_info *info;
    float constant; /* its value in every row, while it has no values */
    float *values;
};

/* A ring of rows. */
struct history {
    struct column *columns;
    size_t column_count;
    uint32_t *gaps_ms; /* from the row before, on a clock that cannot be set */
    int64_t newest_ms; /* since the boot */
    size_t capacity, count, oldest;
};

struct history *history_create(void)
{
    return xcalloc(1, sizeof(struct history));
}

static void clear(struct history *history)
{
    for (size_t i = 0; i < history->column_count; i++)
        free(history->columns[i].values);
    free(history->columns);
    free(history->gaps_ms);
    memset(history, 0, sizeof(*history));
}

void history_destroy(struct history *history)
{
    if (history)
        clear(history);
    free(history);
}

static bool has_columns_of(const struct history *history, const struct status *status)
{
    if (history->column_count != status->reading_count)
        return false;
    for (size_t i = 0; i < history->column_count; i++)
        if (history->columns[i].info != status->readings[i].info)
            return false;
    return true;
}

static size_t index_of(const struct history *history, size_t row)
{
    return (history->oldest + row) % ROWS_MAX;
}

/* The Unix time of the boot. It moves only when the clock is set, so that rows keep their times otherwise. */
static int64_t boot_time_ms(void)
{
    static int64_t known_ms;
    const int64_t now_ms = (int64_t)(clock_unix_seconds() * 1000) - clock_since_boot_us() / 1000;

    if (llabs(now_ms - known_ms) > 250)
        known_ms = now_ms;
    return known_ms;
}

static float value_at(const struct column *column, size_t index)
{
    return column->values ? column->values[index] : column->constant;
}

static void put_value(const struct history *history, struct column *column, size_t index, float value)
{
    if (!column->values && history->count == 1)
        column->constant = value;
    if (!column->values && (value == column->constant || (isnan(value) && isnan(column->constant))))
        return;
    if (!column->values) {
        column->values = xrealloc(NULL, history->capacity, sizeof(float));
        for (size_t i = 0; i < history->capacity; i++)
            column->values[i] = column->constant;
    }
    column->values[index] = value;
}

/* Of two values in one second a quantity keeps the higher, and a flag a "false", such as a lock that was
 * lost. */
static float peak_of(const struct reading_info *info, float kept, float value)
{
    if (info->kind == READING_FLAG)
        return fminf(kept, value);
    return value > kept || isnan(kept) ? (unit_of_name(info->name)[0] ? value : kept) : kept;
}

static void grow(struct history *history)
{
    const size_t doubled = history->capacity > 0 ? 2 * history->capacity : ROWS_FIRST;

    history->capacity = doubled < ROWS_MAX ? doubled : ROWS_MAX;
    history->gaps_ms = xrealloc(history->gaps_ms, history->capacity, sizeof(uint32_t));
    for (size_t i = 0; i < history->column_count; i++)
        if (history->columns[i].values)
            history->columns[i].values =
                xrealloc(history->columns[i].values, history->capacity, sizeof(float));
}

static void add_row(struct history *history, int64_t now_ms)
{
    if (history->count == ROWS_MAX) {
        history->oldest = index_of(history, 1);
        history->count--;
    } else if (history->count == history->capacity) {
        grow(history);
    }
    history->gaps_ms[index_of(history, history->count++)] =
        (uint32_t)earlier(now_ms - history->newest_ms, UINT32_MAX);
    history->newest_ms = now_ms;
}

void history_record(struct history *history, const struct status *status)
{
    const int64_t now_ms = clock_since_boot_us() / 1000;
    const int64_t boot_ms = boot_time_ms();

    /* A reload can give a device another chip, or a source of temperature. */
    if (!has_columns_of(history, status)) {
        clear(history);
        history->column_count = status->reading_count;
        history->columns = xcalloc(history->column_count, sizeof(*history->columns));
        for (size_t i = 0; i < history->column_count; i++)
            history->columns[i].info = status->readings[i].info;
    }

    const bool is_new_row =
        history->count == 0 || (boot_ms + history->newest_ms) / 1000 != (boot_ms + now_ms) / 1000;
    if (is_new_row)
        add_row(history, now_ms);
    for (size_t i = 0; i < history->column_count; i++) {
        struct column *column = &history->columns[i];
        const size_t index = index_of(history, history->count - 1);
        const float value = (float)status->readings[i].value;

        put_value(history, column, index,
                  is_new_row ? value : peak_of(column->info, value_at(column, index), value));
    }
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

static struct json_object *row_to_json(const struct history *history, size_t index, int64_t unix_ms)
{
    struct json_object *row = json_object_new_array_ext((int)history->column_count + 1);
    char time[32];

    snprintf(time, sizeof(time), "%.3f", (double)unix_ms / 1000);
    json_object_array_add(row, json_object_new_double_s((double)unix_ms / 1000, time));
    for (size_t i = 0; i < history->column_count; i++)
        json_object_array_add(row,
                              value_to_json(history->columns[i].info, value_at(&history->columns[i], index)));
    return row;
}

struct json_object *history_to_json(const struct history *history, const struct status *status)
{
    struct json_object *result = json_object_new_object();
    struct json_object *columns = json_object_new_array();
    struct json_object *rows = json_object_new_array();
    const size_t count = has_columns_of(history, status) ? history->count : 0;
    int64_t unix_ms = boot_time_ms() + history->newest_ms;

    json_object_array_add(columns, json_text("time"));
    for (size_t i = 0; i < status->reading_count; i++)
        json_object_array_add(columns, json_text(status->readings[i].info->name));
    for (size_t row = 0; row < count; row++)
        unix_ms -= history->gaps_ms[index_of(history, row)];
    for (size_t row = 0; row < count; row++) {
        unix_ms += history->gaps_ms[index_of(history, row)];
        json_object_array_add(rows, row_to_json(history, index_of(history, row), unix_ms));
    }

    json_object_object_add(result, "device", json_text(status->config->name));
    json_object_object_add(result, "columns", columns);
    json_object_object_add(result, "rows", rows);
    return result;
}
