/* Aligned tables on stdout:
 *
 *     struct table table = {.alignment = "lr"};
 *     table_headings(&table, "SETTING\tVALUE");
 *     table_cell(&table, STYLE_PLAIN, "%s", name);
 *     table_cell(&table, STYLE_GREEN, "%g mA", current);
 *     table_finish(&table, cli);
 */
#pragma once

#include "cli/cli.h"

struct table {
    const char *alignment; /* one letter for each column: l(eft) or r(ight) */
    size_t indent;
    bool has_prose; /* the last column holds sentences, which go below their row if the terminal is narrow */
    struct cell *cells;
    size_t count;
};

/* Prints one line of text, which wraps on a terminal. */
void print_paragraph(const struct cli *cli, enum style style, const char *text);

/* A row of headings, with tabs between them. */
void table_headings(struct table *table, const char *headings);

/* The next cell, row by row. Control characters are escaped. */
void table_cell(struct table *table, enum style style, const char *format, ...) PRINTF_LIKE(3, 4);

/* Prints the table and empties it. On a terminal, a last column that is too wide wraps within itself. */
void table_finish(struct table *table, const struct cli *cli);
