#include "bringup/layout.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MOST_COLUMNS = 256,
    HEADING_SIZE = 48,
};

/* What the rows of numbers have in each column. */
struct survey {
    const struct csv *csv;
    size_t first_row; /* the first that has two numbers */
    size_t rows;
    size_t numbers[MOST_COLUMNS];
};

enum temperature_unit temperature_unit(const char *text)
{
    static const char *const degrees[] = {"\u00b0", "\u00ba", "degrees", "deg"};
    static const struct {
        const char *name;
        enum temperature_unit unit;
    } units[] = {
        {"C", UNIT_CELSIUS},    {"\u2103", UNIT_CELSIUS},    {"Celsius", UNIT_CELSIUS},
        {"F", UNIT_FAHRENHEIT}, {"\u2109", UNIT_FAHRENHEIT}, {"Fahrenheit", UNIT_FAHRENHEIT},
        {"K", UNIT_KELVIN},     {"Kelvin", UNIT_KELVIN},
    };

    for (size_t i = 0; i < ARRAY_SIZE(degrees); i++)
        if (strncasecmp(text, degrees[i], strlen(degrees[i])) == 0)
            text += strlen(degrees[i]);
    text += strspn(text, " ");
    for (size_t i = 0; i < ARRAY_SIZE(units); i++)
        if (strcasecmp(text, units[i].name) == 0)
            return units[i].unit;
    return UNIT_NONE;
}

/* The unit that a heading ends in, as in "Tj (°C)", "temp_f" or "T/K". */
static enum temperature_unit heading_unit(const char *heading)
{
    char text[HEADING_SIZE];
    size_t end;

    copy_text(text, sizeof(text), heading);
    for (end = strlen(text); end > 0 && strchr(")] ", text[end - 1]);)
        text[--end] = '\0';
    while (end > 0 && !strchr("([ _/", text[end - 1]))
        end--;
    return temperature_unit(text + end);
}

static bool is_number(const struct csv *csv, size_t row, size_t column)
{
    struct csv_number number;

    return csv_number(csv_cell(csv, row, column), &number);
}

/* A title such as "5mm LED, 20mA" also has two numbers, but neither of them could be a temperature. */
static bool is_row_of_numbers(const struct csv *csv, size_t row)
{
    size_t count = 0;
    bool has_temperature = false;

    for (size_t column = 0; column < csv->rows[row].count; column++) {
        struct csv_number number;

        if (csv_number(csv_cell(csv, row, column), &number)) {
            count++;
            has_temperature |= !number.unit[0] || temperature_unit(number.unit) != UNIT_NONE;
        }
    }
    return count >= 2 && has_temperature;
}

static void take_survey(struct survey *survey)
{
    const struct csv *csv = survey->csv;

    for (size_t row = 0; row < csv->row_count; row++) {
        if (!is_row_of_numbers(csv, row))
            continue;
        if (survey->rows++ == 0)
            survey->first_row = row;
        for (size_t column = 0; column < csv->rows[row].count && column < MOST_COLUMNS; column++)
            survey->numbers[column] += is_number(csv, row, column);
    }
}

static bool has_numbers(const struct survey *survey, size_t column)
{
    return 2 * survey->numbers[column] > survey->rows;
}

/* Whether a row has a spreadsheet's errors, and nothing else, where the other rows have numbers. */
static bool is_row_of_errors(const struct survey *survey, size_t row)
{
    bool has_error = false;

    for (size_t column = 0; column < MOST_COLUMNS; column++) {
        const char *cell = csv_cell(survey->csv, row, column);

        if (!has_numbers(survey, column) || !cell[0])
            continue;
        if (!csv_is_error(cell))
            return false;
        has_error = true;
    }
    return has_error;
}

/* The end of the header, which is the last row before the numbers that has words above two of their columns.
 * It is 0 if there is no header. */
static size_t find_header_end(const struct survey *survey)
{
    for (size_t row = survey->first_row; row-- > 0;) {
        size_t words = 0;

        for (size_t column = 0; column < MOST_COLUMNS; column++) {
            const char *cell = csv_cell(survey->csv, row, column);

            words += has_numbers(survey, column) && cell[0] && !is_number(survey->csv, row, column);
        }
        if (words >= 2 && !is_row_of_errors(survey, row))
            return row + 1;
    }
    return 0;
}

/* A header may have two rows, one of names and one of units. `up` is 1 for the lower one. */
static const char *heading(const struct survey *survey, size_t header_end, size_t up, size_t column)
{
    /* A title has only one cell. */
    if (up > header_end || survey->csv->rows[header_end - up].count < 2)
        return "";
    return csv_cell(survey->csv, header_end - up, column);
}

/* 2 for a heading that names a temperature, 1 for a short one such as "T" or "Ta (C)", otherwise 0. */
static int temperature_likeness(const char *text)
{
    if (strncasecmp(text, "temp", strlen("temp")) == 0 || strcasestr(text, "temperat") ||
        strstr(text, "\u00b0") || strncasecmp(text, "tj", strlen("tj")) == 0)
        return 2;
    return toupper((uint8_t)text[0]) == 'T' && (!text[1] || heading_unit(text) != UNIT_NONE);
}

static void find_temperature(const struct survey *survey, size_t header_end, struct layout *layout)
{
    int best = -1;

    for (size_t column = 0; column < MOST_COLUMNS; column++) {
        const char *text = heading(survey, header_end, 1, column);
        const int likeness = temperature_likeness(text);

        if (has_numbers(survey, column) && likeness > best) {
            best = likeness;
            layout->temperature_column = column;
            layout->unit = heading_unit(text);
        }
    }
}

static bool is_named(const struct survey *survey, size_t header_end, size_t column, const char *name)
{
    char number[HEADING_SIZE];

    snprintf(number, sizeof(number), "%zu", column + 1);
    return strcmp(name, number) == 0 || strcasecmp(name, heading(survey, header_end, 1, column)) == 0 ||
           strcasecmp(name, heading(survey, header_end, 2, column)) == 0;
}

static int find_light(const struct survey *survey, size_t header_end, const char *wanted,
                      struct layout *layout, struct report *report)
{
    char choices[ERROR_MESSAGE_SIZE / 2] = "";
    size_t matches = 0;

    for (size_t column = 0; column < MOST_COLUMNS; column++) {
        if (column == layout->temperature_column || !has_numbers(survey, column))
            continue;

        const char *text = heading(survey, header_end, 1, column);
        const size_t used = strlen(choices);
        snprintf(choices + used, sizeof(choices) - used, "%s%zu%s%s%s", used ? ", " : "", column + 1,
                 text[0] ? " (\"" : "", text, text[0] ? "\")" : "");
        if (!wanted || is_named(survey, header_end, column, wanted)) {
            layout->light_column = column;
            matches++;
        }
    }
    if (matches == 1)
        return 0;
    if (!choices[0])
        return report_error(report, ERROR_INVALID, NULL,
                            "the rows do not have their numbers in the same columns");
    if (wanted)
        return report_error(report, ERROR_INVALID, NULL,
                            "--column \"%s\" does not pick one column of light; the choices are %s", wanted,
                            choices);
    return report_error(report, ERROR_INVALID, NULL,
                        "several columns could be the light: %s; pick one with --column%s", choices,
                        survey->csv->separator == ','
                            ? ", or if the commas are decimal commas, save the file with semicolons"
                            : "");
}

/* A damaged first row must not be mistaken for a title. */
static size_t find_first_row(const struct survey *survey, size_t header_end, const struct layout *layout)
{
    const struct csv *csv = survey->csv;

    for (size_t row = header_end; row < survey->first_row; row++)
        if (is_number(csv, row, layout->light_column) || is_row_of_errors(survey, row) ||
            (csv_begins_as_number(csv_cell(csv, row, layout->temperature_column)) &&
             (header_end > 0 || csv->rows[row].count > 1 || !strchr(csv_cell(csv, row, 0), ' '))))
            return row;
    return survey->first_row;
}

int layout_find(const struct csv *csv, const char *wanted_column, struct layout *ret_layout,
                struct report *report)
{
    struct survey survey = {.csv = csv};
    struct layout layout = {0};

    take_survey(&survey);
    if (survey.rows == 0)
        return report_error(report, ERROR_INVALID, NULL,
                            "no row has two numbers; each row should give a temperature and the light at it");

    const size_t header_end = find_header_end(&survey);
    find_temperature(&survey, header_end, &layout);
    const int r = find_light(&survey, header_end, wanted_column, &layout, report);
    if (r < 0)
        return r;

    layout.first_row = find_first_row(&survey, header_end, &layout);
    layout.width = header_end > 0 ? csv->rows[header_end - 1].count : 0;
    for (size_t column = layout.width; column < MOST_COLUMNS; column++)
        if (has_numbers(&survey, column))
            layout.width = column + 1;
    *ret_layout = layout;
    return 0;
}
