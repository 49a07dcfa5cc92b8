#include "bringup/csv.h"

#include <stdlib.h>
#include <string.h>

struct splitter {
    const char *at;
    size_t line;
    char *out;
    struct csv *csv;
};

/* Makes room for one more item in an array that doubles. */
static void *grow(void *array, size_t count, size_t size)
{
    return count & (count - 1) ? array : xrealloc(array, count ? 2 * count : 1, size);
}

static void copy_quoted(struct splitter *splitter)
{
    const size_t line = splitter->line;

    for (splitter->at++; *splitter->at; splitter->at++) {
        if (*splitter->at == '"' && *++splitter->at != '"')
            return;
        splitter->line += *splitter->at == '\n';
        *splitter->out++ = *splitter->at;
    }
    splitter->csv->open_quote_line = line;
}

static bool ends_cell(char c, char separator)
{
    return c == '\0' || c == '\n' || c == separator || (separator == ' ' && c == '\t');
}

static char *trim(char *start, char *end)
{
    static const char no_break_space[] = "\xc2\xa0";

    while (end > start &&
           (strchr(" \t\n", end[-1]) || (end - start >= 2 && !memcmp(end - 2, no_break_space, 2))))
        end -= end[-1] == no_break_space[1] ? 2 : 1;
    *end = '\0';
    while (*start == ' ' || *start == '\t' || strncmp(start, no_break_space, 2) == 0)
        start += *start == no_break_space[0] ? 2 : 1;
    return start;
}

static const char *read_cell(struct splitter *splitter)
{
    const char separator = splitter->csv->separator;
    char *start = splitter->out;

    splitter->at += strspn(splitter->at, separator == '\t' ? " " : " \t");
    if (*splitter->at == '"')
        copy_quoted(splitter);
    while (!ends_cell(*splitter->at, separator))
        *splitter->out++ = *splitter->at++;
    return trim(start, splitter->out++);
}

static void read_row(struct splitter *splitter)
{
    struct csv *csv = splitter->csv;
    struct csv_row row = {.line = splitter->line, .first = csv->cell_count};

    /* A comment. Without the space it could be a spreadsheet's error, such as #N/A. */
    if (strncmp(splitter->at, "# ", 2) == 0)
        splitter->at += strcspn(splitter->at, "\n");
    for (size_t count = 1;; count++) {
        csv->cells = grow(csv->cells, csv->cell_count, sizeof(*csv->cells));
        csv->cells[csv->cell_count] = read_cell(splitter);
        if (csv->cells[csv->cell_count++][0])
            row.count = count;
        if (*splitter->at == '\0' || *splitter->at++ == '\n')
            break;
    }
    splitter->line++;
    if (row.count > 0) {
        csv->rows = grow(csv->rows, csv->row_count, sizeof(*csv->rows));
        csv->rows[csv->row_count++] = row;
    }
}

static void split(const char *text, char separator, struct csv *ret_csv)
{
    *ret_csv = (struct csv){.separator = separator, .storage = xcalloc(strlen(text) + 2, 1)};

    struct splitter splitter = {.at = text, .line = 1, .out = ret_csv->storage, .csv = ret_csv};
    while (*splitter.at)
        read_row(&splitter);
}

/* The rows that have two numbers, and no cell that only begins as one. A wrong separator leaves such cells.
 */
static size_t count_good_rows(const struct csv *csv, bool strictly)
{
    size_t good = 0;

    for (size_t row = 0; row < csv->row_count; row++) {
        struct csv_number number;
        size_t numbers = 0;
        bool has_scrap = false;

        for (size_t column = 0; column < csv->rows[row].count; column++) {
            const char *cell = csv_cell(csv, row, column);

            if (csv_number(cell, &number))
                numbers++;
            else
                has_scrap |= csv_begins_as_number(cell);
        }
        good += numbers >= 2 && !(strictly && has_scrap);
    }
    return good;
}

void csv_parse(const char *text, struct csv *ret_csv)
{
    /* The comma comes last, because between two equally good readings it is the decimal mark. */
    static const char separators[] = "\t;| ,";
    char best = ',';
    size_t best_score = 0;

    for (const char *separator = separators; *separator; separator++) {
        struct csv csv;

        split(text, *separator, &csv);
        /* A space often stands inside a cell or beside another separator, so it must fit without scraps. */
        const size_t score = count_good_rows(&csv, *separator == ' ');
        if (score > best_score) {
            best = *separator;
            best_score = score;
        }
        csv_done(&csv);
    }
    split(text, best, ret_csv);
}

void csv_done(struct csv *csv)
{
    free(csv->rows);
    free(csv->cells);
    free(csv->storage);
    *csv = (struct csv){0};
}

const char *csv_cell(const struct csv *csv, size_t row, size_t column)
{
    return column < csv->rows[row].count ? csv->cells[csv->rows[row].first + column] : "";
}
