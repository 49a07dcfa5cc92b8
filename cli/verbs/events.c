/* events, watch and trace. */
#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/print/values.h"
#include "cli/remote.h"
#include "cli/verbs.h"
#include "client/ledctl.h"

enum {
    CHANGES_SHOWN = 4
};

static enum style event_style(struct json_object *event)
{
    const char *type = member_text(event, "type");

    if (strcmp(type, "alarm_raised") == 0)
        return alarm_is_minor(event) ? STYLE_YELLOW : STYLE_RED;
    if (strcmp(type, "state") == 0)
        return strcmp(member_text(event, "name"), "ok") == 0 ? STYLE_GREEN : STYLE_RED;
    if (strcmp(type, "alarm_cleared") == 0)
        return STYLE_GREEN;
    if (member_is(event, "name", "trip"))
        return STYLE_RED;
    return strcmp(type, "repaired") == 0 || member_is(event, "name", "failover") ? STYLE_YELLOW : STYLE_PLAIN;
}

/* Adds how long a change takes or lasts, if the event says so. */
static void append_time(char **text, const char *before, struct json_object *ms)
{
    if (!(number_of(ms) > 0))
        return;

    char *time = duration_text(number_of(ms));
    list_append(text, ", ", "%s %s", before, time);
    free(time);
}

/* The caller frees it. */
static char *event_text(struct json_object *event)
{
    struct json_object *changes = member(event, "changes");
    struct json_object *writes = member(event, "writes");
    char *text = xstrdup(member_text(event, "name"));

    if (member_is(event, "name", "fade_end"))
        list_append(&text, ": ", "%s", member_flag(event, "completed") ? "reached its target" : "cut short");
    for (size_t i = 0; i < item_count(changes) && i < CHANGES_SHOWN; i++) {
        const char *key = member_text(item(changes, i), "key");
        char *from = brief_value_text(key, member(item(changes, i), "from"));
        char *to = brief_value_text(key, member(item(changes, i), "to"));

        list_append(&text, i == 0 ? ": " : ", ", "%s %s -> %s", key, from, to);
        free(from);
        free(to);
    }
    if (item_count(changes) > CHANGES_SHOWN)
        list_append(&text, " ", "and %zu more", item_count(changes) - CHANGES_SHOWN);
    if (writes) {
        const size_t count = json_object_is_type(writes, json_type_int) ? (size_t)json_object_get_int(writes)
                                                                        : item_count(writes);

        list_append(&text, ": ", "%zu register write%s", count, plural(count));
    }
    append_time(&text, "in a fade of", member(event, "fade_ms"));
    append_time(&text, "for", member(event, "for_ms"));
    if (member(event, "reason"))
        list_append(&text, item_count(changes) > 0 ? "; " : ": ", "%s", member_text(event, "reason"));
    else if (member_is(event, "type", "changed") && member_is(event, "name", "off") && !member(event, "uid"))
        list_append(&text, ": ", "the time of \"on --for\" ran out");
    if (member(event, "uid"))
        list_append(&text, " ", "(uid %s)", bare_value(member(event, "uid")));
    return text;
}

static void print_events(const struct cli *cli, struct json_object *result)
{
    struct json_object *events = member(result, "events");
    struct table table = {.alignment = "rllll"};

    if (member_flag(result, "missed"))
        cli_warn(cli, "some events were missed: they are no longer kept, or the daemon has restarted");
    if (item_count(events) == 0) {
        puts("No events.");
        return;
    }
    table_headings(&table, "SEQ\tTIME\tDEVICE\tTYPE\tWHAT");
    for (size_t i = 0; i < item_count(events); i++) {
        struct json_object *event = item(events, i);
        char *text = event_text(event);
        char time[TIME_TEXT_SIZE];

        format_time(member_number(event, "time"), TIME_DATED, time, sizeof(time));
        value_cell(&table, STYLE_PLAIN, "seq", member(event, "seq"));
        table_cell(&table, STYLE_DIM, "%s", time);
        table_cell(&table, STYLE_PLAIN, "%s", member_text(event, "device"));
        table_cell(&table, event_style(event), "%s", member_text(event, "type"));
        table_cell(&table, STYLE_PLAIN, "%s", text);
        free(text);
    }
    table_finish(&table, cli);
}

/* Leaves *number alone if the option is not given. */
static int whole_option(struct cli *cli, const char *name, int64_t least, int64_t *number)
{
    const char *text = cli_option(cli, name);
    char *end = NULL;

    if (!text)
        return EXIT_DONE;
    errno = 0;
    *number = strtoll(text, &end, 10);
    if (!isdigit((unsigned char)text[0]) || end[0] || errno != 0 || *number < least)
        return cli_fail_usage(cli, "--%s takes a whole number from %" PRId64 " up, not \"%s\"", name, least,
                              text);
    return EXIT_DONE;
}

/* A device that has been removed still has events, so only a name without any is checked. */
static int keep_only(struct cli *cli, struct json_object *result, const char *device)
{
    struct json_object *events = member(result, "events");
    struct json_object *kept = json_object_new_array();
    struct json_object *known = NULL;

    for (size_t i = 0; i < item_count(events); i++)
        if (strcmp(member_text(item(events, i), "device"), device) == 0)
            json_object_array_add(kept, json_object_get(item(events, i)));
    json_object_object_add(result, "events", kept);
    if (item_count(kept) > 0)
        return EXIT_DONE;

    const int status = remote_call(cli, "status", device_params(cli, device), &known);
    json_object_put(known);
    return status;
}

int verb_events(struct cli *cli, int argc, char **argv)
{
    struct json_object *result = NULL;
    int64_t since = -1;
    int status = whole_option(cli, "since", 0, &since);

    if (status != EXIT_DONE)
        return status;

    struct json_object *params = json_object_new_object();
    put_text(params, "run", cli_option(cli, "run"));
    if (since >= 0)
        json_object_object_add(params, "since", json_object_new_int64(since));
    status = remote_call(cli, "events", params, &result);
    if (status == EXIT_DONE && argc > 0)
        status = keep_only(cli, result, argv[0]);
    if (status == EXIT_DONE)
        return remote_print(cli, result, print_events);
    json_object_put(result);
    return status;
}

static void print_event(const struct cli *cli, struct json_object *event)
{
    char *text = event_text(event);
    char time[TIME_TEXT_SIZE];

    format_time(member_number(event, "time"), TIME_DATED, time, sizeof(time));
    cli_print(cli, STYLE_DIM, "%s", time);
    cli_print(cli, STYLE_PLAIN, "  %-8s  ", member_text(event, "device"));
    cli_print(cli, event_style(event), "%-13s", member_text(event, "type"));
    cli_print(cli, STYLE_PLAIN, "  %s", text);
    putchar('\n');
    free(text);
}

static void print_transfer(const struct cli *cli, struct json_object *transfer)
{
    const char *operation = member_text(transfer, "op");
    char time[TIME_TEXT_SIZE];
    char value[8] = "----";

    format_time(member_number(transfer, "time"), TIME_MICROSECONDS, time, sizeof(time));
    if (member(transfer, "value"))
        snprintf(value, sizeof(value), "0x%02x", member_byte(transfer, "value"));
    cli_print(cli, STYLE_DIM, "%s", time);
    cli_print(cli, strcmp(operation, "write") == 0 ? STYLE_CYAN : STYLE_PLAIN, "  %-5s  0x%02x  %s  %s",
              operation, member_byte(transfer, "register"), value, member_text(transfer, "name"));
    if (member(transfer, "error"))
        cli_print(cli, STYLE_RED, "  failed: %s", member_text(transfer, "error"));
    putchar('\n');
}

static volatile sig_atomic_t prompt_follows;

/* Each line has been flushed, so there is nothing to finish; and this also ends a write that is blocked. */
static void leave(int signal_number)
{
    /* The terminal has echoed ^C, and the prompt should not follow on that line. */
    if (signal_number == SIGINT && prompt_follows)
        (void)!write(STDERR_FILENO, "\n", 1);
    _exit(EXIT_DONE);
}

/* Returns the next notification's parameters; or NULL, with *ret_failure 0 if nobody reads our output any
 * more, as after "| head -1". */
static struct json_object *next_notification(const struct cli *cli, int *ret_failure)
{
    struct pollfd watched[] = {{.fd = ledctl_get_fd(cli->connection), .events = POLLIN},
                               {.fd = STDOUT_FILENO}};
    char *text = NULL;
    int r = watched[0].fd < 0 ? watched[0].fd : -ETIMEDOUT;

    while (r == -ETIMEDOUT || r == -EINTR) {
        if (poll(watched, ARRAY_SIZE(watched), -1) < 0)
            r = -errno;
        else
            r = watched[1].revents ? 0 : ledctl_receive(cli->connection, 0, NULL, &text);
    }

    struct json_object *params = text ? json_tokener_parse(text) : NULL;
    *ret_failure = text && !params ? -EPROTO : r;
    free(text);
    return params;
}

static int follow(struct cli *cli, const char *method, const char *device, print_fn *print)
{
    const struct sigaction action = {.sa_handler = leave};
    struct json_object *result = NULL;
    int64_t left = INT64_MAX;
    int failure = 0;
    int status = whole_option(cli, "count", 1, &left);

    prompt_follows = isatty(STDERR_FILENO);
    sigaction(SIGINT, &action, NULL);
    sigaction(SIGTERM, &action, NULL);
    if (status == EXIT_DONE)
        status = remote_call(cli, method, device_params(cli, device), &result);
    if (status != EXIT_DONE)
        return status;
    json_object_put(result);
    if (!cli->json) {
        char *name = printable(device ? device : "every device");

        fprintf(stderr, "Following %s; Ctrl-C ends it.\n", name);
        free(name);
    }

    while (left > 0 && fflush(stdout) == 0 && (result = next_notification(cli, &failure))) {
        if (!cli_flag(cli, "writes") || strcmp(member_text(result, "op"), "write") == 0) {
            if (cli->json)
                cli_print_json_line(result);
            else
                print(cli, result);
            left--;
        }
        json_object_put(result);
    }
    if (failure == 0)
        return EXIT_DONE;
    status = cli_fail_object(cli, remote_error(cli, failure));
    /* To be dropped for reading too slowly is a limit, but no fault of the command line. */
    return status == EXIT_USAGE ? EXIT_FAILED : status;
}

int verb_watch(struct cli *cli, int argc, char **argv)
{
    (void)argc;
    return follow(cli, "subscribe", argv[0], print_event);
}

int verb_trace(struct cli *cli, int argc, char **argv)
{
    (void)argc;
    return follow(cli, "trace", argv[0], print_transfer);
}
