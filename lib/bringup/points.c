/* From the rows of a table to points. */
#include "bringup/points.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "bringup/layout.h"

struct reader {
    const struct csv *csv;
    const struct setting *setting;
    struct layout layout;
    size_t end_row; /* the rows from here on are notes under the table */
    /* What the column of light shows as a whole. */
    const char *light_unit;
    size_t light_unit_line;
    bool has_decimal_point, has_decimal_comma;
    char group_mark;
    double largest_whole_number;
    struct report *report;
};

static const char *temperature_cell(const struct reader *reader, size_t row)
{
    return csv_cell(reader->csv, row, reader->layout.temperature_column);
}

static const char *light_cell(const struct reader *reader, size_t row)
{
    return csv_cell(reader->csv, row, reader->layout.light_column);
}

static void find_end(struct reader *reader)
{
    size_t end = reader->csv->row_count;

    while (end > reader->layout.first_row && !csv_begins_as_number(temperature_cell(reader, end - 1)) &&
           !csv_begins_as_number(light_cell(reader, end - 1)))
        end--;
    reader->end_row = end;
    if (end < reader->csv->row_count)
        report_warning(reader->report, NULL,
                       "line %zu: the text from here on has no numbers, and is left out",
                       reader->csv->rows[end].line);
}

static void survey_light(struct reader *reader)
{
    for (size_t row = reader->layout.first_row; row < reader->end_row; row++) {
        struct csv_number number;

        if (!csv_number(light_cell(reader, row), &number))
            continue;
        if (reader->light_unit_line == 0 || (reader->light_unit[0] && !number.unit[0])) {
            reader->light_unit = number.unit;
            reader->light_unit_line = reader->csv->rows[row].line;
        }
        if (!number.mark)
            reader->largest_whole_number = fmax(reader->largest_whole_number, number.value);
        if (number.group_mark)
            reader->group_mark = number.group_mark;
        reader->has_decimal_point |= number.mark == '.' && !number.is_unclear;
        reader->has_decimal_comma |= number.mark == ',' && !number.is_unclear;
    }
}

/* What to multiply a number such as 1,250 by: 1 or 1000, or NAN if the other rows do not settle it. If they
 * are all written so, it does not matter, because the light may be on any scale. */
static double unclear_factor(const struct reader *reader, const struct csv_number *number)
{
    const bool is_point = number->mark == '.';

    if (number->mark == reader->group_mark)
        return 1000;
    if (is_point ? reader->has_decimal_comma : reader->has_decimal_point)
        return NAN;
    if (reader->has_decimal_point || reader->has_decimal_comma || (is_point && reader->csv->separator == ','))
        return 1;
    /* Beside 1 or 2 it is plainly a fraction, but beside 950 it is probably not. */
    return number->value * sqrt(1000) > reader->largest_whole_number ? 1 : NAN;
}

static int refuse(const struct reader *reader, size_t row, const char *what, const char *cell,
                  const char *fault)
{
    const size_t line = reader->csv->rows[row].line;

    if (!cell[0])
        return report_error(reader->report, ERROR_INVALID, NULL, "line %zu: the %s is missing", line, what);
    return report_error(reader->report, ERROR_INVALID, NULL, "line %zu: the %s \"%.60s\" %s", line, what,
                        cell, fault);
}

static int read_temperature(const struct reader *reader, size_t row, double *ret_celsius)
{
    const char *cell = temperature_cell(reader, row);
    struct csv_number number;

    if (!csv_number(cell, &number) ||
        (number.unit[0] && strcmp(number.unit, "\u00b0") != 0 && temperature_unit(number.unit) == UNIT_NONE))
        return refuse(reader, row, "temperature", cell, "is not a number");

    const enum temperature_unit own_unit = temperature_unit(number.unit);
    const enum temperature_unit unit = own_unit != UNIT_NONE ? own_unit : reader->layout.unit;
    double celsius = number.value;
    if (unit == UNIT_FAHRENHEIT || unit == UNIT_KELVIN)
        celsius = round(1000 * (unit == UNIT_KELVIN ? celsius - 273.15 : (celsius - 32) / 1.8)) / 1000;
    if (celsius < reader->setting->min || celsius > reader->setting->max)
        return report_error(reader->report, ERROR_INVALID, NULL,
                            "line %zu: the temperature %g °C is outside %g to %g °C",
                            reader->csv->rows[row].line, celsius, reader->setting->min, reader->setting->max);
    /* Adding 0 turns -0 into 0. */
    *ret_celsius = celsius + 0.0;
    return 0;
}

static int read_light(const struct reader *reader, size_t row, double *ret_light)
{
    const char *cell = light_cell(reader, row);
    struct csv_number number;

    if (!csv_number(cell, &number))
        return refuse(reader, row, "light", cell, "is not a number");
    if (strcmp(number.unit, reader->light_unit) != 0)
        return report_error(reader->report, ERROR_INVALID, NULL,
                            "line %zu: the light \"%s\" is not a number in the same unit as on line %zu",
                            reader->csv->rows[row].line, cell, reader->light_unit_line);
    if (number.is_unclear)
        number.value *= unclear_factor(reader, &number);
    if (isnan(number.value))
        return refuse(reader, row, "light", cell,
                      "could have a decimal mark or a thousands separator; save the file without thousands "
                      "separators, and with one kind of decimal mark on every row");
    if (!(number.value > 0))
        return refuse(reader, row, "light", cell, "is not above 0");
    *ret_light = number.value;
    return 0;
}

static int read_point(const struct reader *reader, size_t row, struct point *ret_point)
{
    const struct csv_row *cells = &reader->csv->rows[row];
    const char *extra = csv_cell(reader->csv, row, reader->layout.width);
    struct csv_number number;

    /* Such as a decimal comma in a file whose cells are separated by commas. */
    if (csv_number(extra, &number) && !number.unit[0])
        return report_error(reader->report, ERROR_INVALID, NULL,
                            "line %zu: there is one number more than on the other rows, \"%s\"", cells->line,
                            extra);
    ret_point->line = cells->line;
    const int r = read_temperature(reader, row, &ret_point->celsius);
    return r < 0 ? r : read_light(reader, row, &ret_point->light);
}

static int compare_points(const void *left, const void *right)
{
    const struct point *a = left;
    const struct point *b = right;

    if (a->celsius != b->celsius)
        return a->celsius < b->celsius ? -1 : 1;
    return (a->line > b->line) - (a->line < b->line);
}

static int sort_points(struct points *points, struct report *report)
{
    size_t count = 0;
    int r = 0;

    qsort(points->items, points->count, sizeof(*points->items), compare_points);
    for (size_t i = 0; i < points->count; i++) {
        const struct point *point = &points->items[i];
        const struct point *last = count > 0 ? &points->items[count - 1] : NULL;

        if (!last || last->celsius != point->celsius)
            points->items[count++] = *point;
        else if (last->light != point->light)
            r = report_error(report, ERROR_INVALID, NULL,
                             "line %zu: %g °C already has another light on line %zu", point->line,
                             point->celsius, last->line);
    }
    points->count = count;
    return r;
}

static int read_points(struct reader *reader, struct points *ret_points)
{
    struct points points = {.items = xcalloc(reader->csv->row_count, sizeof(*points.items))};
    bool is_damaged = false;

    find_end(reader);
    survey_light(reader);
    for (size_t row = reader->layout.first_row; row < reader->end_row; row++) {
        if (read_point(reader, row, &points.items[points.count]) == 0)
            points.count++;
        else
            is_damaged = true;
    }
    if (sort_points(&points, reader->report) < 0 || is_damaged) {
        free(points.items);
        return -EINVAL;
    }
    if (reader->layout.unit > UNIT_CELSIUS)
        report_warning(reader->report, NULL,
                       "the header gives the temperatures in %s; they were converted to °C",
                       reader->layout.unit == UNIT_KELVIN ? "kelvin" : "°F");
    *ret_points = points;
    return 0;
}

int points_from_csv(const char *text, const char *column, const struct setting *setting,
                    struct points *ret_points, struct report *report)
{
    struct csv csv;
    struct reader reader = {.csv = &csv, .setting = setting, .light_unit = "", .report = report};
    int r;

    csv_parse(text, &csv);
    if (csv.open_quote_line > 0)
        r = report_error(report, ERROR_INVALID, NULL, "line %zu: a quote is never closed",
                         csv.open_quote_line);
    else
        r = layout_find(&csv, column, &reader.layout, report);
    if (r == 0)
        r = read_points(&reader, ret_points);
    csv_done(&csv);
    return r;
}
