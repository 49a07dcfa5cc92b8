#include "cli/remote.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "client/ledctl.h"
#include "core/chip.h"
#include "files/json.h"

static const char *socket_path(const struct cli *cli)
{
    const char *path = cli_option(cli, "socket");

    return path ? path : ledctl_default_socket();
}

PRINTF_LIKE(3, 4)
static struct json_object *explain(enum error_kind kind, const char *hint, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    char *message = format_text(format, args);
    va_end(args);

    struct json_object *error = error_object(kind, message);
    put_text(member(error, "data"), "hint", hint);
    free(message);
    return error;
}

static struct json_object *connect_error(const struct cli *cli, int failure)
{
    const char *path = socket_path(cli);

    switch (failure) {
    case -EACCES:
    case -EPERM:
        return explain(ERROR_PERMISSION,
                       "Connecting needs write access to the socket, and access to each folder above it.",
                       "cannot connect to %s: %s", path, strerror(-failure));
    case -ENAMETOOLONG:
        return explain(ERROR_INVALID, NULL, "%s: a socket's path can have at most 107 bytes", path);
    case -ETIMEDOUT:
        return remote_error(cli, failure);
    default:
        return explain(ERROR_NONE,
                       "Start it (\"sudo systemctl start ledctld\"), or name its socket with -s or "
                       "$LEDCTL_SOCKET.",
                       "no daemon at %s: %s", path, strerror(-failure));
    }
}

static struct json_object *refusal(const struct cli *cli)
{
    struct json_object *error = json_tokener_parse(ledctl_error_json(cli->connection));

    if (!error)
        return error_object(ERROR_DEVICE, ledctl_error_message(cli->connection));
    if (error_kind_from_name(ledctl_error_kind(cli->connection)) == ERROR_PERMISSION)
        put_text(member(error, "data"), "hint",
                 "Use sudo, or join the group (\"sudo usermod -aG ledctl $USER\") and log in again.");
    return error;
}

struct json_object *remote_error(const struct cli *cli, int failure)
{
    const char *path = socket_path(cli);

    switch (failure) {
    case -EREMOTEIO:
        return refusal(cli);
    case -ETIMEDOUT:
        return explain(ERROR_TIMEOUT, "A change may still take effect. --timeout sets how long to wait.",
                       "the daemon at %s did not answer within %g s", path, cli->timeout_ms / 1000.0);
    case -ECONNRESET:
        return explain(ERROR_NONE, "\"journalctl -u ledctld\" may tell why.", "the daemon at %s went away",
                       path);
    case -EPROTO:
        return explain(ERROR_NONE, NULL, "what answers at %s is not ledctld", path);
    default:
        return explain(ERROR_DEVICE, NULL, "cannot talk to the daemon at %s: %s", path, strerror(-failure));
    }
}

/* The time-out covers all that one verb asks, connecting included. */
static int milliseconds_left(struct cli *cli)
{
    const int64_t now_us = monotonic_us();

    if (cli->deadline_us == 0)
        cli->deadline_us = now_us + (int64_t)cli->timeout_ms * 1000;
    return cli->deadline_us > now_us ? (int)((cli->deadline_us - now_us + 999) / 1000) : 0;
}

static bool is_utf8(const char *text)
{
    uint32_t codepoint;

    for (size_t left = strlen(text), length; left > 0; text += length, left -= length) {
        length = utf8_decode(text, left, &codepoint);
        if (length == 0)
            return false;
    }
    return true;
}

struct json_object *remote_try(struct cli *cli, const char *method, struct json_object *params,
                               struct json_object **ret_result)
{
    const char *request = params ? json_line(params) : "{}";
    char *text = NULL;

    if (!is_utf8(request)) {
        json_object_put(params);
        return error_object(ERROR_INVALID, "an argument is not UTF-8 text");
    }

    int r = cli->connection ? 0 : ledctl_connect(socket_path(cli), milliseconds_left(cli), &cli->connection);
    if (r == 0)
        r = ledctl_call(cli->connection, method, request, milliseconds_left(cli), &text);
    json_object_put(params);
    if (r < 0)
        return cli->connection ? remote_error(cli, r) : connect_error(cli, r);

    struct json_object *result = json_tokener_parse(text);
    free(text);
    if (!json_object_is_type(result, json_type_object)) {
        json_object_put(result);
        return remote_error(cli, -EPROTO);
    }
    *ret_result = result;
    return NULL;
}

int remote_call(struct cli *cli, const char *method, struct json_object *params,
                struct json_object **ret_result)
{
    struct json_object *error = remote_try(cli, method, params, ret_result);

    return error ? cli_fail_object(cli, error) : EXIT_DONE;
}

int remote_print(const struct cli *cli, struct json_object *result, print_fn *print)
{
    if (cli->json)
        cli_print_json(result);
    else
        print(cli, result);
    json_object_put(result);
    return EXIT_DONE;
}

int remote_show(struct cli *cli, const char *method, struct json_object *params, print_fn *print)
{
    struct json_object *result = NULL;
    const int status = remote_call(cli, method, params, &result);

    return status == EXIT_DONE ? remote_print(cli, result, print) : status;
}

struct json_object *device_params(const struct cli *cli, const char *device)
{
    struct json_object *params = json_object_new_object();

    put_text(params, "device", device);
    if (cli_flag(cli, "dry-run"))
        json_object_object_add(params, "dry_run", json_object_new_boolean(true));
    return params;
}

const struct chip *remote_chip(struct cli *cli, const char *device)
{
    struct json_object *params = json_object_new_object();
    struct json_object *result = NULL;

    put_text(params, "device", device);
    json_object_put(remote_try(cli, "status", params, &result));

    const struct chip *chip = chip_find(member_text(member(member(result, "devices"), device), "chip"));
    json_object_put(result);
    return chip;
}

int add_assignment(struct cli *cli, struct json_object *object, const char *word, bool bare_allowed)
{
    const size_t length = strcspn(word, "=");
    const char *value = word[length] ? word + length + 1 : NULL;

    if (length == 0 || (!value && !bare_allowed))
        return cli_fail_usage(cli, "\"%s\" is not KEY=VALUE", word);
    /* An unset shell variable must not pass for a wish. */
    if (value && !value[0])
        return cli_fail_usage(cli, "\"%s\" has no value", word);
    for (struct entry earlier = {0}; next_entry(object, &earlier);)
        if (strlen(earlier.key) == length && strncasecmp(earlier.key, word, length) == 0)
            return cli_fail(cli, ERROR_INVALID, "%s is given twice", earlier.key);

    char *key = xasprintf("%.*s", (int)length, word);
    json_object_object_add(object, key,
                           value && strcasecmp(value, "null") != 0 ? json_object_new_string(value) : NULL);
    free(key);
    return EXIT_DONE;
}
