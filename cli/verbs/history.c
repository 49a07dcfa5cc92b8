/* history: recent readings as plots or as CSV. Column 0 is the time. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "cli/plot/plot.h"
#include "cli/print/values.h"
#include "cli/remote.h"
#include "cli/verbs.h"
#include "core/setting.h"

enum {
    PLOT_HEIGHT = 9,
    CHANGES_SHOWN = 20,
};

static void print_csv_field(struct json_object *value)
{
    if (!value)
        return;
    if (!isnan(number_of(value))) {
        fputs(bare_value(value), stdout);
        return;
    }

    char *text = printable(bare_value(value));
    const bool quoted = strpbrk(text, ",;\" ") != NULL;
    const char first = text[strspn(text, " ")];

    if (quoted)
        putchar('"');
    /* A spreadsheet would run it as a formula. */
    if (first && strchr("=+-@", first))
        putchar('\'');
    for (const char *c = text; *c; c++) {
        if (*c == '"')
            putchar('"');
        putchar(*c);
    }
    if (quoted)
        putchar('"');
    free(text);
}

static void print_csv_row(struct json_object *row)
{
    for (size_t i = 0; i < item_count(row); i++) {
        if (i > 0)
            putchar(',');
        print_csv_field(item(row, i));
    }
    putchar('\n');
}

static void print_csv(const struct cli *cli, struct json_object *result)
{
    struct json_object *rows = member(result, "rows");

    (void)cli;
    print_csv_row(member(result, "columns"));
    for (size_t i = 0; i < item_count(rows); i++)
        print_csv_row(item(rows, i));
}

/* The caller frees it. */
static double *column_numbers(struct json_object *rows, size_t column)
{
    double *numbers = xcalloc(item_count(rows), sizeof(*numbers));

    for (size_t i = 0; i < item_count(rows); i++)
        numbers[i] = number_of(item(item(rows, i), column));
    return numbers;
}

static bool has_numbers(struct json_object *rows, size_t column)
{
    for (size_t i = 0; i < item_count(rows); i++)
        if (!isnan(number_of(item(item(rows, i), column))))
            return true;
    return false;
}

static bool is_empty(struct json_object *rows, size_t column)
{
    for (size_t i = 0; i < item_count(rows); i++)
        if (item(item(rows, i), column))
            return false;
    return true;
}

static void label_time(double seconds, char *ret_text, size_t size)
{
    format_time(seconds, TIME_SECONDS, ret_text, size);
}

/* Plots a column with the later ones of the same unit, and marks them as drawn. */
static void plot_columns(const struct cli *cli, struct json_object *result, size_t first, bool *drawn)
{
    static const enum style styles[PLOT_MAX_SERIES] = {STYLE_CYAN,  STYLE_MAGENTA, STYLE_YELLOW,
                                                       STYLE_GREEN, STYLE_BLUE,    STYLE_RED};
    struct json_object *columns = member(result, "columns");
    struct json_object *rows = member(result, "rows");
    double *times = column_numbers(rows, 0);
    double *values[PLOT_MAX_SERIES] = {NULL};
    struct plot plot = {.x = times,
                        .count = item_count(rows),
                        .y_unit = unit_of_name(text_of(item(columns, first))),
                        .height = PLOT_HEIGHT,
                        .label_x = label_time};
    size_t count = 0;

    for (size_t i = first; i < item_count(columns) && count < PLOT_MAX_SERIES; i++) {
        const char *name = text_of(item(columns, i));

        if (strcmp(unit_of_name(name), plot.y_unit) != 0 || !has_numbers(rows, i))
            continue;
        values[count] = column_numbers(rows, i);
        plot.series[count] = (struct plot_series){name, values[count], styles[count]};
        drawn[i] = true;
        count++;
    }
    putchar('\n');
    plot_print(&plot, cli);
    for (size_t i = 0; i < count; i++)
        free(values[i]);
    free(times);
}

static bool row_changes(struct json_object *rows, size_t row, const bool *drawn, size_t column_count)
{
    for (size_t i = 1; row > 0 && i < column_count; i++)
        if (!drawn[i] && !json_object_equal(item(item(rows, row), i), item(item(rows, row - 1), i)))
            return true;
    return row == 0;
}

/* Words and flags make no curve: this lists the latest times at which one of them changed. */
static void list_changes(const struct cli *cli, struct json_object *result, const bool *drawn)
{
    struct json_object *columns = member(result, "columns");
    struct json_object *rows = member(result, "rows");
    const size_t column_count = item_count(columns);
    char *alignment = xcalloc(column_count + 2, 1);
    struct table table = {.alignment = alignment};
    size_t first = item_count(rows);

    for (size_t shown = 0; first > 0 && shown < CHANGES_SHOWN;)
        shown += row_changes(rows, --first, drawn, column_count);

    table_headings(&table, "SINCE");
    for (size_t i = 1; i < column_count; i++)
        if (!drawn[i])
            table_cell(&table, STYLE_BOLD, "%s", text_of(item(columns, i)));
    memset(alignment, 'l', table.count);
    for (size_t row = first; row < item_count(rows); row++) {
        char time[TIME_TEXT_SIZE];

        if (!row_changes(rows, row, drawn, column_count))
            continue;
        label_time(number_of(item(item(rows, row), 0)), time, sizeof(time));
        table_cell(&table, STYLE_DIM, "%s", time);
        for (size_t i = 1; i < column_count; i++)
            if (!drawn[i])
                value_cell(&table, STYLE_PLAIN, text_of(item(columns, i)), item(item(rows, row), i));
    }
    putchar('\n');
    table_finish(&table, cli);
    free(alignment);
}

static void print_plots(const struct cli *cli, struct json_object *result)
{
    struct json_object *columns = member(result, "columns");
    struct json_object *rows = member(result, "rows");
    const size_t count = item_count(rows);
    bool all_drawn = true;
    char *empty = NULL;

    if (count == 0 || item_count(columns) < 2) {
        cli_print(cli, STYLE_PLAIN, "%s has no readings%s.", member_text(result, "device"),
                  item_count(columns) < 2 ? "" : " yet");
        putchar('\n');
        return;
    }
    cli_print(cli, STYLE_BOLD, "%s: %zu sample%s over %.0f s", member_text(result, "device"), count,
              plural(count), number_of(item(item(rows, count - 1), 0)) - number_of(item(item(rows, 0), 0)));
    putchar('\n');

    bool *drawn = xcalloc(item_count(columns), sizeof(*drawn));
    for (size_t i = 1; i < item_count(columns); i++) {
        if (!drawn[i] && unit_of_name(text_of(item(columns, i)))[0] && has_numbers(rows, i))
            plot_columns(cli, result, i, drawn);
        if (is_empty(rows, i)) {
            list_append(&empty, ", ", "%s", text_of(item(columns, i)));
            drawn[i] = true;
        }
        all_drawn = all_drawn && drawn[i];
    }
    if (!all_drawn)
        list_changes(cli, result, drawn);
    if (empty) {
        putchar('\n');
        cli_print(cli, STYLE_DIM, "No values: %s", empty);
        putchar('\n');
    }
    free(empty);
    free(drawn);
}

static struct json_object *picked(struct json_object *row, const size_t *indexes, size_t count)
{
    struct json_object *copy = json_object_new_array();

    for (size_t i = 0; i < count; i++)
        json_object_array_add(copy, json_object_get(item(row, indexes[i])));
    return copy;
}

static int find_column(struct cli *cli, struct json_object *result, const char *name, size_t *ret_index)
{
    struct json_object *columns = member(result, "columns");
    char *names = NULL;

    for (size_t i = 1; i < item_count(columns); i++) {
        if (strcasecmp(text_of(item(columns, i)), name) == 0) {
            free(names);
            *ret_index = i;
            return EXIT_DONE;
        }
        list_append(&names, ", ", "%s", text_of(item(columns, i)));
    }

    const int status = cli_fail(cli, ERROR_INVALID, "%s has no reading \"%s\"; it has %s",
                                member_text(result, "device"), name, names ? names : "none");
    free(names);
    return status;
}

/* Leaves only the time and the named readings. */
static int select_columns(struct cli *cli, struct json_object *result, char **names, size_t count)
{
    struct json_object *rows = member(result, "rows");
    size_t *indexes = xcalloc(count + 1, sizeof(*indexes));
    int status = EXIT_DONE;

    for (size_t i = 0; i < count && status == EXIT_DONE; i++)
        status = find_column(cli, result, names[i], &indexes[i + 1]);
    json_object_object_add(result, "columns", picked(member(result, "columns"), indexes, count + 1));
    for (size_t i = 0; i < item_count(rows); i++)
        json_object_array_put_idx(rows, i, picked(item(rows, i), indexes, count + 1));
    free(indexes);
    return status;
}

int verb_history(struct cli *cli, int argc, char **argv)
{
    struct json_object *result = NULL;

    if (cli->json && cli_flag(cli, "csv"))
        return cli_fail_usage(cli, "--csv and --json cannot go together");

    int status = remote_call(cli, "history", device_params(cli, argv[0]), &result);
    if (status == EXIT_DONE && argc > 1)
        status = select_columns(cli, result, argv + 1, (size_t)argc - 1);
    if (status == EXIT_DONE)
        return remote_print(cli, result, cli_flag(cli, "csv") ? print_csv : print_plots);
    json_object_put(result);
    return status;
}
