/* Tables of numbers as spreadsheets save them. */
#pragma once

#include "base/report.h"

struct csv_row {
    size_t line;  /* where it begins */
    size_t first; /* the index of its first cell */
    size_t count;
};

/* Holds the rows that are neither empty nor comments. Cells have lost their quotes and surrounding spaces. */
struct csv {
    char separator;
    struct csv_row *rows;
    size_t row_count;
    const char **cells;
    size_t cell_count;
    char *storage;
    size_t open_quote_line; /* of a quote that is never closed, or 0 */
};

/* Splits UTF-8 text with \n line ends, at the separator that makes the most rows of numbers. */
void csv_parse(const char *text, struct csv *ret_csv);
void csv_done(struct csv *csv);

/* "" for a column that the row does not have. */
const char *csv_cell(const struct csv *csv, size_t row, size_t column);

struct csv_number {
    double value;     /* with a lone point or comma taken as the decimal mark */
    char mark;        /* the decimal mark, or 0 */
    char group_mark;  /* a point or comma that clearly separates thousands, as in 1,250.5; or 0 */
    bool is_unclear;  /* the decimal mark could also separate thousands, as in 1,250 */
    const char *unit; /* what follows the number in the cell; it has no digits */
};

/* Whether the cell is a number, perhaps with a unit. */
bool csv_number(const char *cell, struct csv_number *ret_number);

/* Whether the cell begins as a number does. */
bool csv_begins_as_number(const char *cell);

/* Whether the cell is what a spreadsheet shows in place of a number that it cannot give, such as #REF!. */
bool csv_is_error(const char *cell);
