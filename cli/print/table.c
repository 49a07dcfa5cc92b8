#include "cli/print/table.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum {
    GAP = 2,
    NARROWEST_WRAP = 24,
    NARROWEST_PROSE = 40,
    STACKED_INDENT = 4,
};

struct cell {
    char *text;
    size_t width;
    enum style style;
};

void table_cell(struct table *table, enum style style, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    char *raw = format_text(format, args);
    va_end(args);

    char *text = printable(raw);
    free(raw);
    /* The room doubles whenever the count reaches a power of two. */
    if ((table->count & (table->count - 1)) == 0)
        table->cells = xrealloc(table->cells, table->count ? 2 * table->count : 1, sizeof(*table->cells));
    table->cells[table->count++] = (struct cell){text, text_width(text), style};
}

void table_headings(struct table *table, const char *headings)
{
    for (;;) {
        const size_t length = strcspn(headings, "\t");

        table_cell(table, STYLE_BOLD, "%.*s", (int)length, headings);
        if (!headings[length])
            return;
        headings += length + 1;
    }
}

/* Breaks at spaces. It counts bytes, which at worst breaks a line early. */
static void print_wrapped(const struct cli *cli, const struct cell *cell, size_t start, size_t room)
{
    const char *text = cell->text;

    while (text_width(text) > room) {
        const char *space = memrchr(text, ' ', room + 1);

        /* A number stays with its unit. */
        if (space && space > text && isdigit((unsigned char)space[-1]) &&
            memchr(text, ' ', (size_t)(space - text)))
            space = memrchr(text, ' ', (size_t)(space - text));
        if (!space && !(space = strchr(text, ' ')))
            break;
        cli_print(cli, cell->style, "%.*s", (int)(space - text), text);
        printf("\n%*s", (int)start, "");
        text = space + strspn(space, " ");
    }
    cli_print(cli, cell->style, "%s", text);
}

/* 0 unless stdout is a terminal. */
static size_t screen_width(void)
{
    return isatty(STDOUT_FILENO) ? terminal_width() : 0;
}

void print_paragraph(const struct cli *cli, enum style style, const char *text)
{
    struct table table = {.alignment = "l"};

    table_cell(&table, style, "%s", text);
    table_finish(&table, cli);
}

/* For a terminal on which the last column has no room beside the others. It goes below them, and so does any
 * other cell that does not fit. */
static void print_stacked_row(const struct table *table, const struct cli *cli, size_t first,
                              const size_t *widths, size_t screen)
{
    const size_t columns = strlen(table->alignment);
    const size_t margin = table->indent + STACKED_INDENT;
    size_t start = table->indent;
    size_t printed = 0;

    for (size_t column = 0; column < columns && first + column < table->count; column++) {
        const struct cell *cell = &table->cells[first + column];

        if (column > 0 && (column == columns - 1 || start + widths[column] > screen)) {
            putchar('\n');
            printed = 0;
            start = margin;
        }
        printf("%*s", (int)(start - printed), "");
        print_wrapped(cli, cell, start, screen - start);
        printed = start + cell->width;
        start += widths[column] + GAP;
    }
    putchar('\n');
}

static bool needs_stacking(const struct table *table, const size_t *widths, size_t screen)
{
    const size_t last = strlen(table->alignment) - 1;
    size_t start = table->indent;

    for (size_t column = 0; column < last; column++)
        start += widths[column] + GAP;
    return table->has_prose && screen >= table->indent + NARROWEST_WRAP && start + widths[last] > screen &&
           start + NARROWEST_PROSE > screen;
}

static void print_row(const struct table *table, const struct cli *cli, size_t first, const size_t *widths,
                      size_t screen)
{
    const size_t columns = strlen(table->alignment);
    size_t start = table->indent;
    size_t printed = 0;

    for (size_t column = 0; column < columns && first + column < table->count; column++) {
        const struct cell *cell = &table->cells[first + column];
        const size_t at = table->alignment[column] == 'r' ? start + widths[column] - cell->width : start;

        start += widths[column] + GAP;
        if (!cell->text[0])
            continue;
        printf("%*s", (int)(at - printed), "");
        if (column == columns - 1 && screen >= at + NARROWEST_WRAP)
            print_wrapped(cli, cell, at, screen - at);
        else
            cli_print(cli, cell->style, "%s", cell->text);
        printed = at + cell->width;
    }
    putchar('\n');
}

void table_finish(struct table *table, const struct cli *cli)
{
    const size_t columns = strlen(table->alignment);
    const size_t screen = screen_width();
    size_t *widths = xcalloc(columns, sizeof(*widths));

    for (size_t i = 0; i < table->count; i++)
        if (table->cells[i].width > widths[i % columns])
            widths[i % columns] = table->cells[i].width;

    const bool stacked = needs_stacking(table, widths, screen);
    for (size_t first = 0; first < table->count; first += columns)
        (stacked ? print_stacked_row : print_row)(table, cli, first, widths, screen);

    for (size_t i = 0; i < table->count; i++)
        free(table->cells[i].text);
    free(table->cells);
    free(widths);
    table->cells = NULL;
    table->count = 0;
}
