/* What every verb shares: its options, and how results and errors reach the user.
 *
 * A verb returns the exit status. With cli->json it prints one JSON text on stdout, by cli_print_json() or
 * one of the cli_fail functions, and nothing else. main() checks stdout afterwards, so a verb need not. */
#pragma once

#include <json.h>
#include <stdarg.h>
#include <stdbool.h>
#include <stdio.h>

#include "base/report.h"

enum exit_status {
    EXIT_DONE,
    EXIT_FAILED,
    EXIT_USAGE,
    EXIT_NO_DAEMON,
    EXIT_NOT_PERMITTED,
};

/* What `check` exits with instead. */
enum plugin_status {
    PLUGIN_OK,
    PLUGIN_WARNING,
    PLUGIN_CRITICAL,
    PLUGIN_UNKNOWN,
};

struct given_option {
    const char *name;  /* the long name, from the verb table */
    const char *value; /* "" for a flag */
};

struct cli {
    const struct verb *verb; /* NULL until the command line names one */
    bool json;
    bool colour; /* stdout is a terminal that wants it */
    struct given_option *options;
    size_t option_count;
    int timeout_ms;
    int64_t deadline_us;       /* set by the first call */
    struct ledctl *connection; /* opened by the first call */
};

/* Options, by their long names without the dashes. NULL if it was not given (that often). */
const char *cli_option(const struct cli *cli, const char *name);
const char *cli_option_nth(const struct cli *cli, const char *name, size_t index);
bool cli_flag(const struct cli *cli, const char *name);

/* These print an error, on stderr or as a JSON error object, and return its exit status. */
int cli_fail(struct cli *cli, enum error_kind kind, const char *format, ...) PRINTF_LIKE(3, 4);
/* Bad usage; also tells where the verb's help is. */
int cli_fail_usage(struct cli *cli, const char *format, ...) PRINTF_LIKE(2, 3);
/* Every finding of a report that has errors. */
int cli_fail_report(struct cli *cli, const struct report *report);
/* Takes over a JSON-RPC error object. data.hint, if there is one, follows the message. */
int cli_fail_object(struct cli *cli, struct json_object *error);

/* An error object of a kind (ERROR_NONE: "no_daemon"), for a caller that adds to its data. */
struct json_object *error_object(enum error_kind kind, const char *message);
/* The error object that cli_fail_usage() prints. */
struct json_object *usage_error(const struct cli *cli, const char *format, ...) PRINTF_LIKE(2, 3);
/* Whether an error object says that no daemon is there, or that it went away. */
bool error_is_no_daemon(struct json_object *error);

/* Warnings go to stderr, and with --json nowhere: there the result carries report_warnings(), an array. */
void cli_warn(const struct cli *cli, const char *format, ...) PRINTF_LIKE(2, 3);
void cli_warn_report(const struct cli *cli, const struct report *report);
struct json_object *report_warnings(const struct report *report);

/* These borrow the tree, and end with a newline. The first indents only on a terminal. Indented JSON has a
 * line for each value, except that a table of numbers fills its lines. */
void cli_print_json(struct json_object *json);
void cli_print_json_line(struct json_object *json);
void cli_print_json_indented(struct json_object *json);

enum style {
    STYLE_PLAIN,
    STYLE_BOLD,
    STYLE_DIM,
    STYLE_RED,
    STYLE_GREEN,
    STYLE_YELLOW,
    STYLE_BLUE,
    STYLE_MAGENTA,
    STYLE_CYAN,
};

/* Prints part of a line on stdout. Control characters, newlines too, come out as \xNN: use it for any text
 * that a user wrote. */
void cli_print(const struct cli *cli, enum style style, const char *format, ...) PRINTF_LIKE(3, 4);

/* The same escaping, in a string that the caller frees. */
char *printable(const char *text);

/* Like xasprintf(), for a function that passes its own arguments on. */
char *format_text(const char *format, va_list args) PRINTF_LIKE(1, 0);

/* The columns that UTF-8 text takes, and those that stdout has (80 unless it is a terminal). */
size_t text_width(const char *text);
size_t terminal_width(void);
