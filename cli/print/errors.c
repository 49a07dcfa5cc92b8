/* Errors and warnings. Every error becomes a JSON-RPC error object first, so that ours and the daemon's look
 * alike to people and to scripts. */
#include <stdlib.h>
#include <string.h>

#include "cli/print/members.h"
#include "cli/verbs.h"

static const char no_daemon[] = "no_daemon";

static void print_line(const char *prefix, const char *text)
{
    char *shown = printable(text);

    /* Keeps the order where both streams go to one place. */
    fflush(stdout);
    fprintf(stderr, "%s%s\n", prefix, shown);
    free(shown);
}

struct json_object *error_object(enum error_kind kind, const char *message)
{
    struct json_object *error = json_object_new_object();
    struct json_object *data = json_object_new_object();

    json_object_object_add(
        error, "code", json_object_new_int(error_kind_rpc_code(kind == ERROR_NONE ? ERROR_DEVICE : kind)));
    put_text(error, "message", message);
    put_text(data, "kind", kind == ERROR_NONE ? no_daemon : error_kind_name(kind));
    json_object_object_add(error, "data", data);
    return error;
}

bool error_is_no_daemon(struct json_object *error)
{
    return member_is(member(error, "data"), "kind", no_daemon);
}

int cli_fail_object(struct cli *cli, struct json_object *error)
{
    struct json_object *data = member(error, "data");
    struct json_object *errors = member(data, "errors");
    const char *kind = member_text(data, "kind");
    const char *hint = member_text(data, "hint");
    const bool is_plugin = cli->verb && cli->verb->print_failure;
    const int status =
        error_is_no_daemon(error) ? EXIT_NO_DAEMON : error_kind_exit_status(error_kind_from_name(kind));

    if (cli->json) {
        cli_print_json(error);
    } else if (is_plugin) {
        cli->verb->print_failure(member_text(error, "message"));
    } else {
        for (size_t i = 0; i < item_count(errors); i++)
            print_line("ledctl: ", text_of(item(errors, i)));
        if (item_count(errors) == 0)
            print_line("ledctl: ", member_text(error, "message"));
        if (hint[0])
            print_line("", hint);
    }
    json_object_put(error);
    return is_plugin ? PLUGIN_UNKNOWN : status;
}

int cli_fail(struct cli *cli, enum error_kind kind, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    char *message = format_text(format, args);
    va_end(args);

    struct json_object *error = error_object(kind, message);
    free(message);
    return cli_fail_object(cli, error);
}

PRINTF_LIKE(2, 0)
static struct json_object *make_usage_error(const struct verb *verb, const char *format, va_list args)
{
    char *message = format_text(format, args);
    struct json_object *error = error_object(ERROR_INVALID, message);
    char *hint = verb ? xasprintf("Usage: ledctl %s%s%s (see \"ledctl %s --help\")", verb->name,
                                  verb->usage ? " " : "", verb->usage ? verb->usage : "", verb->name)
                      : xstrdup("\"ledctl --help\" lists the verbs and options.");
    put_text(member(error, "data"), "hint", hint);
    free(hint);
    free(message);
    return error;
}

struct json_object *usage_error(const struct cli *cli, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    struct json_object *error = make_usage_error(cli->verb, format, args);
    va_end(args);
    return error;
}

int cli_fail_usage(struct cli *cli, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    struct json_object *error = make_usage_error(cli->verb, format, args);
    va_end(args);
    return cli_fail_object(cli, error);
}

int cli_fail_report(struct cli *cli, const struct report *report)
{
    struct json_object *errors = json_object_new_array();
    struct error summary = {.kind = ERROR_INVALID, .message = "failed"};
    const char *key = NULL;

    (void)report_summary(report, &summary);
    for (size_t i = 0; i < report->count; i++) {
        if (report->findings[i].kind == ERROR_NONE)
            continue;
        if (item_count(errors) == 0)
            key = report->findings[i].key;
        json_object_array_add(errors, json_object_new_string(report->findings[i].text));
    }
    if (report->errors > item_count(errors)) {
        char *rest = xasprintf("and %zu more errors", report->errors - item_count(errors));

        json_object_array_add(errors, json_object_new_string(rest));
        free(rest);
    }

    struct json_object *warnings = report_warnings(report);
    struct json_object *error = error_object(summary.kind, summary.message);
    put_text(member(error, "data"), "key", key);
    json_object_object_add(member(error, "data"), "errors", errors);
    if (item_count(warnings) > 0)
        json_object_object_add(member(error, "data"), "warnings", json_object_get(warnings));
    json_object_put(warnings);
    cli_warn_report(cli, report);
    return cli_fail_object(cli, error);
}

void cli_warn(const struct cli *cli, const char *format, ...)
{
    va_list args;

    if (cli->json)
        return;
    va_start(args, format);
    char *message = format_text(format, args);
    va_end(args);
    print_line("ledctl: warning: ", message);
    free(message);
}

void cli_warn_report(const struct cli *cli, const struct report *report)
{
    for (size_t i = 0; i < report->count; i++)
        if (report->findings[i].kind == ERROR_NONE)
            cli_warn(cli, "%s", report->findings[i].text);
}

struct json_object *report_warnings(const struct report *report)
{
    struct json_object *warnings = json_object_new_array();

    for (size_t i = 0; i < report->count; i++)
        if (report->findings[i].kind == ERROR_NONE)
            json_object_array_add(warnings, json_object_new_string(report->findings[i].text));
    return warnings;
}
