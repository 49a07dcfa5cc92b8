/* JSON on stdout. */
#include <string.h>
#include <unistd.h>

#include "cli/cli.h"
#include "cli/print/members.h"

enum {
    INDENT = 2,
    LINE_WIDTH = 80,
};

/* json-c passes on bytes that are not UTF-8, and control characters above ASCII's. Both can only be inside
 * a string, where an escape means the same. */
static void print_escaped(const char *text)
{
    for (size_t left = strlen(text); left > 0;) {
        uint32_t codepoint = 0xfffd;
        const size_t length = utf8_decode(text, left, &codepoint);
        char character[5] = "";
        char shown[4 * sizeof(character)] = "";

        if (codepoint >= 0x7f) {
            memcpy(character, text, length);
            copy_printable(shown, sizeof(shown), character);
        }
        if (length > 0 && strcmp(character, shown) == 0)
            fwrite_unlocked(text, 1, length, stdout);
        else
            printf("\\u%04x", (unsigned)codepoint);
        text += length ? length : 1;
        left -= length ? length : 1;
    }
}

/* The text lives inside the object. */
static const char *plain(struct json_object *json)
{
    return json_object_to_json_string_ext(json, JSON_C_TO_STRING_PLAIN | JSON_C_TO_STRING_NOSLASHESCAPE);
}

static bool is_row_of_numbers(struct json_object *json)
{
    for (size_t i = 0; i < item_count(json); i++)
        if (!is_number(item(json, i)))
            return false;
    return item_count(json) > 0;
}

/* A table is a list of numbers, or of short rows of numbers such as the points of a curve. */
static bool is_table(struct json_object *json)
{
    for (size_t i = 0; i < item_count(json); i++)
        if (!is_number(item(json, i)) && !is_row_of_numbers(item(json, i)))
            return false;
    return item_count(json) > 0;
}

/* The columns that print_on_one_line() takes: it adds a space after each comma. */
static size_t line_width(struct json_object *numbers)
{
    size_t width = 0;

    for (const char *c = plain(numbers); *c; c++)
        width += *c == ',' ? 2 : 1;
    return width;
}

static void print_on_one_line(struct json_object *numbers)
{
    for (const char *c = plain(numbers); *c; c++)
        printf("%c%s", *c, *c == ',' ? " " : "");
}

static void new_line(size_t indent)
{
    printf("\n%*s", (int)indent, "");
}

/* Puts as many entries on each line as fit. The cursor is at `column`. */
static void print_table(struct json_object *table, size_t indent, size_t column)
{
    if (column + line_width(table) < LINE_WIDTH) {
        print_on_one_line(table);
        return;
    }
    putchar('[');
    for (size_t i = 0; i < item_count(table); i++) {
        const size_t width = line_width(item(table, i)) + strlen(",");

        if (i == 0 || column + 1 + width > LINE_WIDTH) {
            column = indent + INDENT;
            new_line(column);
        } else {
            putchar(' ');
            column++;
        }
        print_on_one_line(item(table, i));
        fputs(i + 1 < item_count(table) ? "," : "", stdout);
        column += width;
    }
    new_line(indent);
    putchar(']');
}

/* Returns the columns that it took. */
static size_t print_key(const char *key)
{
    struct json_object *json = json_object_new_string(key);
    const size_t width = text_width(plain(json)) + strlen(": ");

    print_escaped(plain(json));
    fputs(": ", stdout);
    json_object_put(json);
    return width;
}

/* NOLINTNEXTLINE(misc-no-recursion): the parsers limit the depth of every tree that comes from outside. */
static void print_indented(struct json_object *json, size_t indent, size_t column)
{
    const size_t inner = indent + INDENT;
    size_t count = 0;

    if (is_table(json)) {
        print_table(json, indent, column);
        return;
    }
    for (struct entry entry = {0}; next_entry(json, &entry);) {
        putchar(count++ > 0 ? ',' : '{');
        new_line(inner);
        print_indented(entry.value, inner, inner + print_key(entry.key));
    }
    for (size_t i = 0; i < item_count(json); i++) {
        putchar(count++ > 0 ? ',' : '[');
        new_line(inner);
        print_indented(item(json, i), inner, inner);
    }
    if (count == 0) {
        print_escaped(plain(json));
        return;
    }
    new_line(indent);
    putchar(item_count(json) > 0 ? ']' : '}');
}

void cli_print_json_line(struct json_object *json)
{
    print_escaped(plain(json));
    putchar('\n');
}

void cli_print_json_indented(struct json_object *json)
{
    print_indented(json, 0, 0);
    putchar('\n');
}

void cli_print_json(struct json_object *json)
{
    if (isatty(STDOUT_FILENO))
        cli_print_json_indented(json);
    else
        cli_print_json_line(json);
}
