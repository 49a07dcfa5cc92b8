/* Changes that take time: --fade, --for and --wait. */
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/parse/duration.h"
#include "cli/print/values.h"
#include "cli/verbs/change.h"
#include "client/ledctl.h"

enum {
    PROGRESS_PERIOD_MS = 100,
    QUIET_PERIOD_MS = 1000, /* without a terminal, we only make sure that the daemon still answers */
    BAR_WIDTH = 20,
};

static const struct timed_option {
    const char *option, *parameter;
    int least_ms, most_ms;
    const char *range;
} timed_options[] = {
    {"fade", "fade_ms", 0, HOUR_MS, "at most 1 hour"},
    {"for", "for_ms", 1, 24 * HOUR_MS, "from 1 ms to 24 hours"},
};

/* NULL, or an error object. */
static struct json_object *add_time(const struct cli *cli, const struct timed_option *timed,
                                    struct json_object *params)
{
    const char *text = cli_option(cli, timed->option);
    double ms = 0;

    if (!text)
        return NULL;
    if (!duration_parse(text, &ms))
        return usage_error(cli, "--%s takes a time with its unit, such as 500ms, 2s or 1min, not \"%s\"",
                           timed->option, text);
    if (ms < timed->least_ms || ms > timed->most_ms)
        return usage_error(cli, "--%s must be %s, not %s", timed->option, timed->range, text);
    json_object_object_add(params, timed->parameter, json_object_new_int64(llround(ms)));
    return NULL;
}

static bool waits(const struct cli *cli)
{
    return cli_flag(cli, "wait") && !cli_flag(cli, "dry-run");
}

struct json_object *change_try(struct cli *cli, const char *method, struct json_object *params,
                               struct json_object **ret_result)
{
    struct json_object *error = NULL;
    struct json_object *subscription = NULL;

    if (cli_flag(cli, "wait") && !cli_flag(cli, "fade"))
        error = usage_error(cli, "--wait waits for the end of a fade, so it needs --fade");
    for (size_t i = 0; !error && i < ARRAY_SIZE(timed_options); i++)
        error = add_time(cli, &timed_options[i], params);
    if (!error && waits(cli))
        error =
            remote_try(cli, "subscribe", device_params(cli, member_text(params, "device")), &subscription);
    json_object_put(subscription);
    if (!error)
        return remote_try(cli, method, params, ret_result);
    json_object_put(params);
    return error;
}

struct wait {
    struct cli *cli;
    const char *device;
    struct json_object *result; /* of the change that began the fade */
    struct json_object *end;    /* the event fade_end, once it has come */
    int64_t seen_us;            /* when the status last showed a fade */
    bool shows_progress;
};

static bool ends_our_fade(const struct wait *wait, struct json_object *event)
{
    return member_is(event, "type", "changed") && member_is(event, "name", "fade_end") &&
           member_number(event, "fade_id") == member_number(wait->result, "fade_id");
}

/* Reads events until ours has come or the time is up. Returns 0, or a failure of libledctl. */
static int read_events(struct wait *wait, int period_ms)
{
    const int64_t until_us = monotonic_us() + (int64_t)period_ms * 1000;

    while (!wait->end) {
        const int64_t left_us = until_us - monotonic_us();
        char *text = NULL;
        const int r =
            ledctl_receive(wait->cli->connection, left_us > 0 ? (int)(left_us / 1000) : 0, NULL, &text);

        if (r == -EINTR || r == -ENOBUFS)
            continue;
        if (r < 0)
            return r == -ETIMEDOUT ? 0 : r;

        struct json_object *event = json_tokener_parse(text);
        free(text);
        if (ends_our_fade(wait, event))
            wait->end = event;
        else
            json_object_put(event);
    }
    return 0;
}

static void show_progress(const struct wait *wait, double remaining_ms)
{
    const double done = fmin(fmax(1 - remaining_ms / member_number(wait->result, "fade_ms"), 0), 1);
    char bar[BAR_WIDTH + 1] = "";
    char *left = duration_text(remaining_ms);

    memset(bar, '#', (size_t)(done * BAR_WIDTH));
    /* Line wrapping is off meanwhile, so that a narrow terminal cuts the line and does not scroll. */
    fprintf(stderr, "\033[?7l\r[%-*s] %3.0f %%, %s left\033[K\033[?7h", BAR_WIDTH, bar, done * 100, left);
    free(left);
}

/* NULL, or an error object. */
static struct json_object *ask_progress(struct wait *wait)
{
    struct cli *cli = wait->cli;
    struct json_object *status = NULL;

    /* Each question gets a time-out of its own, so that a fade may last longer than --timeout. */
    cli->deadline_us = 0;
    struct json_object *error = remote_try(cli, "status", device_params(cli, wait->device), &status);
    struct json_object *fade = member(member(member(status, "devices"), wait->device), "fade");

    if (fade) {
        wait->seen_us = monotonic_us();
        if (wait->shows_progress)
            show_progress(wait, member_number(fade, "remaining_ms"));
    } else if (!error && monotonic_us() - wait->seen_us > (int64_t)cli->timeout_ms * 1000) {
        error = error_object(ERROR_TIMEOUT, "the fade is no longer running, but its end was not reported");
    }
    json_object_put(status);
    return error;
}

static struct json_object *cut_short(const struct wait *wait)
{
    const char *reason = member_text(wait->end, "reason");
    char *message = xasprintf("the fade of %s was cut short before it reached its target%s%s", wait->device,
                              reason[0] ? ": " : "", reason);
    struct json_object *error = error_object(ERROR_DEVICE, message);

    put_text(member(error, "data"), "hint", "\"ledctl events\" shows what happened.");
    free(message);
    return error;
}

/* NULL once the fade has reached its target, and otherwise an error object. */
static struct json_object *await_end(struct cli *cli, const char *device, struct json_object *result)
{
    struct wait wait = {
        .cli = cli,
        .device = device,
        .result = result,
        .seen_us = monotonic_us(),
        .shows_progress = !cli->json && isatty(STDERR_FILENO),
    };
    struct json_object *error = NULL;

    while (!wait.end && !error) {
        const int r = read_events(&wait, wait.shows_progress ? PROGRESS_PERIOD_MS : QUIET_PERIOD_MS);

        if (r < 0)
            error = remote_error(cli, r);
        else if (!wait.end)
            error = ask_progress(&wait);
    }
    if (wait.shows_progress)
        fputs("\r\033[K", stderr);
    /* The event may have come during the question that failed, and then it tells more than that failure. */
    (void)read_events(&wait, 0);
    if (wait.end) {
        json_object_put(error);
        error = member_flag(wait.end, "completed") ? NULL : cut_short(&wait);
    }
    json_object_put(wait.end);
    return error;
}

int change_finish(struct cli *cli, const char *device, struct json_object *result, print_fn *print)
{
    if (!waits(cli) || !(member_number(result, "fade_ms") > 0))
        return remote_print(cli, result, print);

    /* People see the change at once. Scripts get one JSON text, so theirs has to wait for the outcome. */
    if (!cli->json)
        print(cli, result);
    fflush(stdout);

    struct json_object *error = await_end(cli, device, result);
    if (!error && cli->json)
        cli_print_json(result);
    else if (!error)
        puts("The fade has reached its target.");
    json_object_put(result);
    if (!error)
        return EXIT_DONE;

    /* The change was made, so the status must not say that the input was bad and nothing was written. */
    const int status = cli_fail_object(cli, error);
    return status == EXIT_USAGE ? EXIT_FAILED : status;
}

int change_show(struct cli *cli, const char *method, struct json_object *params, print_fn *print)
{
    struct json_object *result = NULL;
    struct json_object *error = change_try(cli, method, json_object_get(params), &result);
    const int status = error ? cli_fail_object(cli, error)
                             : change_finish(cli, member_text(params, "device"), result, print);

    json_object_put(params);
    return status;
}
