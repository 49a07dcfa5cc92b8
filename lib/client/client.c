#include "client/ledctl.h"

#include <errno.h>
#include <inttypes.h>
#include <json.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "build_config.h"
#include "client/stream.h"

enum {
    KEPT_MAX_BYTES = 4 * 1024 * 1024,
    MAX_DEPTH = 128,
};

struct notification {
    struct notification *next;
    char *method;
    char *params;
};

struct ledctl {
    struct stream stream;
    int failure; /* what ended the connection, if we did */

    int64_t last_id;
    bool waiting;               /* a call waits for the answer to last_id */
    uint64_t unanswered;        /* earlier calls that gave up, whose answers may yet come */
    char *result;               /* that answer, unless it is an error or memory ran out */
    struct json_object *notice; /* an error without an id, which tells why if the connection now ends */
    struct json_object *error;  /* for the ledctl_error functions */

    struct notification *first, *last;
    size_t kept_bytes;
    bool dropped;

    /* The socket alone would not wake a caller for what has been read from it already. So the caller gets
     * an epoll descriptor over the socket and an eventfd. Both are -1 until asked for. */
    int poll_fd, kept_fd;
    bool kept_signalled;
};

const char *ledctl_version(void)
{
    return LEDCTL_VERSION;
}

const char *ledctl_default_socket(void)
{
    const char *path = secure_getenv("LEDCTL_SOCKET");

    return path && path[0] ? path : LEDCTL_DEFAULT_SOCKET;
}

int ledctl_connect(const char *path, int timeout_ms, struct ledctl **ret_connection)
{
    if (!ret_connection)
        return -EINVAL;

    struct ledctl *connection = calloc(1, sizeof(*connection));
    if (!connection)
        return -ENOMEM;
    const int r =
        stream_open(&connection->stream, path ? path : ledctl_default_socket(), deadline_after(timeout_ms));
    if (r < 0) {
        free(connection);
        return r;
    }
    connection->poll_fd = connection->kept_fd = -1;
    *ret_connection = connection;
    return 0;
}

static size_t notification_bytes(const struct notification *notification)
{
    return sizeof(*notification) + strlen(notification->method) + strlen(notification->params);
}

static void give(char *text, char **ret_text)
{
    if (ret_text)
        *ret_text = text;
    else
        free(text);
}

static void take_oldest(struct ledctl *connection, char **ret_method, char **ret_params)
{
    struct notification *oldest = connection->first;

    connection->first = oldest->next;
    connection->kept_bytes -= notification_bytes(oldest);
    give(oldest->method, ret_method);
    give(oldest->params, ret_params);
    free(oldest);
}

static void close_poll_fds(struct ledctl *connection)
{
    if (connection->poll_fd >= 0)
        close(connection->poll_fd);
    if (connection->kept_fd >= 0)
        close(connection->kept_fd);
    connection->poll_fd = connection->kept_fd = -1;
}

void ledctl_close(struct ledctl *connection)
{
    if (!connection)
        return;
    while (connection->first)
        take_oldest(connection, NULL, NULL);
    close_poll_fds(connection);
    stream_close(&connection->stream);
    json_object_put(connection->notice);
    json_object_put(connection->error);
    free(connection);
}

static struct json_object *parse_with_flags(const char *text, size_t length, int flags)
{
    struct json_tokener *tokener = length < INT_MAX ? json_tokener_new_ex(MAX_DEPTH) : NULL;

    if (!tokener)
        return NULL;
    json_tokener_set_flags(tokener, flags);

    struct json_object *json = json_tokener_parse_ex(tokener, text, (int)length);
    if (!json_object_is_type(json, json_type_object) || json_tokener_get_parse_end(tokener) != length) {
        json_object_put(json);
        json = NULL;
    }
    json_tokener_free(tokener);
    return json;
}

static bool is_ascii(char byte)
{
    return (unsigned char)byte < 0x80;
}

/* Returns NULL unless the text is one JSON object and nothing more.
 *
 * The strict mode of json-c 0.18 refuses every byte outside ASCII. So for a text that has such bytes, the
 * strict mode checks a copy with a question mark in place of each, and the default mode reads the original.
 */
static struct json_object *parse_object(const char *text, size_t length)
{
    size_t ascii_length = 0;

    while (ascii_length < length && is_ascii(text[ascii_length]))
        ascii_length++;
    if (ascii_length == length)
        return parse_with_flags(text, length, JSON_TOKENER_STRICT);

    char *copy = malloc(length);
    if (!copy)
        return NULL;
    memcpy(copy, text, length);
    for (size_t i = ascii_length; i < length; i++)
        if (!is_ascii(copy[i]))
            copy[i] = '?';

    struct json_object *checked = parse_with_flags(copy, length, JSON_TOKENER_STRICT);
    free(copy);
    if (!checked)
        return NULL;
    json_object_put(checked);
    return parse_with_flags(text, length, 0);
}

static const char *json_to_text(struct json_object *json)
{
    return json_object_to_json_string_ext(json, JSON_C_TO_STRING_PLAIN | JSON_C_TO_STRING_NOSLASHESCAPE);
}

static char *copy_of(const char *text)
{
    return text ? strdup(text) : NULL;
}

static const char *string_member(struct json_object *object, const char *key)
{
    struct json_object *value = json_object_object_get(object, key);

    return json_object_is_type(value, json_type_string) ? json_object_get_string(value) : "";
}

static void keep_notification(struct ledctl *connection, struct json_object *message)
{
    struct json_object *params = json_object_object_get(message, "params");
    struct notification *notification = malloc(sizeof(*notification));
    char *method = strdup(string_member(message, "method"));
    char *text = copy_of(params ? json_to_text(params) : "{}");

    if (!notification || !method || !text) {
        free(notification);
        free(method);
        free(text);
        connection->dropped = true;
        return;
    }
    *notification = (struct notification){.method = method, .params = text};
    connection->kept_bytes += notification_bytes(notification);
    while (connection->first && connection->kept_bytes > KEPT_MAX_BYTES) {
        take_oldest(connection, NULL, NULL);
        connection->dropped = true;
    }
    if (connection->first)
        connection->last->next = notification;
    else
        connection->first = notification;
    connection->last = notification;
}

/* If an answer follows a notice, that notice was no farewell. */
static void forget_notice(struct ledctl *connection)
{
    json_object_put(connection->notice);
    connection->notice = NULL;
}

static int sort_message(struct ledctl *connection, struct json_object *message)
{
    struct json_object *id = json_object_object_get(message, "id");
    struct json_object *error = json_object_object_get(message, "error");

    if (!id && string_member(message, "method")[0]) {
        keep_notification(connection, message);
        return 0;
    }
    if (error ? !json_object_is_type(error, json_type_object)
              : !id || !json_object_object_get_ex(message, "result", NULL))
        return -EPROTO;

    /* An error without an id is for the waiting call only if no other request could have caused it. */
    const bool matches =
        id ? json_object_is_type(id, json_type_int) && json_object_get_int64(id) == connection->last_id
           : connection->unanswered == 0;
    forget_notice(connection);
    if (connection->waiting && matches) {
        connection->error = json_object_get(error);
        connection->result = error ? NULL : copy_of(json_to_text(json_object_object_get(message, "result")));
        connection->waiting = false;
    } else if (!id) {
        connection->notice = json_object_get(error);
    } else if (connection->unanswered > 0) {
        connection->unanswered--;
    }
    return 0;
}

/* The length of the object at the start of the text, by its braces alone; 0 if it does not end. */
static size_t object_length(const char *text)
{
    size_t depth = 0;
    bool in_string = false;

    for (size_t i = 0; text[i]; i++) {
        if (in_string && text[i] == '\\' && text[i + 1])
            i++;
        else if (text[i] == '"')
            in_string = !in_string;
        else if (!in_string && text[i] == '{')
            depth++;
        else if (!in_string && text[i] == '}' && --depth == 0)
            return i + 1;
    }
    return 0;
}

/* The caller will parse the result, and parsing it here too would make a call take up to twice as long. So if
 * the awaited answer has its members in ledctld's order, the result is only cut out of the line. Any other
 * form is parsed in full, which is slower and gives the same result. */
static bool take_plain_result(struct ledctl *connection, const char *line, size_t length)
{
    char head[64];
    const size_t start = (size_t)snprintf(
        head, sizeof(head), "{\"jsonrpc\":\"2.0\",\"id\":%" PRId64 ",\"result\":", connection->last_id);

    if (!connection->waiting || strncmp(line, head, start) != 0 || line[start] != '{' ||
        line[length - 1] != '}' || start + object_length(line + start) != length - 1)
        return false;
    connection->result = strndup(line + start, length - 1 - start);
    connection->waiting = false;
    forget_notice(connection);
    return true;
}

static void abandon(struct ledctl *connection, int failure)
{
    stream_abandon(&connection->stream);
    connection->failure = failure;
}

/* Waits once, and sorts every whole line that has come. */
static int advance(struct ledctl *connection, bool sending, int64_t deadline)
{
    const char *line;
    size_t length;

    if (connection->stream.ended && connection->notice) {
        connection->error = connection->notice;
        connection->notice = NULL;
        return -EREMOTEIO;
    }
    if (connection->stream.ended)
        return connection->failure ? connection->failure : -ECONNRESET;

    int r = stream_wait(&connection->stream, sending, deadline);
    while (r == 0 && (line = stream_take_line(&connection->stream, &length))) {
        if (take_plain_result(connection, line, length))
            continue;

        struct json_object *message = parse_object(line, length);
        r = message ? sort_message(connection, message) : -EPROTO;
        json_object_put(message);
    }
    if (r != -EPROTO)
        return r;
    /* What came before the fault still counts, so the next turn reports it. */
    abandon(connection, r);
    return 0;
}

static void signal_kept(struct ledctl *connection)
{
    const bool kept = connection->first || connection->dropped;
    eventfd_t count;

    if (connection->kept_fd < 0 || kept == connection->kept_signalled)
        return;
    if ((kept ? eventfd_write(connection->kept_fd, 1) : eventfd_read(connection->kept_fd, &count)) == 0)
        connection->kept_signalled = kept;
}

static void forget_error(struct ledctl *connection)
{
    json_object_put(connection->error);
    connection->error = NULL;
}

/* The caller's own text is sent, so that the daemon sees a fault that json-c would mend in silence. */
static int format_request(int64_t id, const char *method, const char *params, char **ret_line)
{
    if (params) {
        struct json_object *checked = parse_object(params, strlen(params));

        if (!checked)
            return -EINVAL;
        json_object_put(checked);
    }

    struct json_object *name = json_object_new_string(method);
    const char *quoted = name ? json_to_text(name) : NULL;
    const int length =
        !quoted ? -1
                : asprintf(ret_line, "{\"jsonrpc\":\"2.0\",\"id\":%" PRId64 ",\"method\":%s%s%s}\n", id,
                           quoted, params ? ",\"params\":" : "", params ? params : "");
    json_object_put(name);
    if (length < 0)
        return -ENOMEM;
    /* To JSON a tab is what a newline is, inside a string and outside. */
    for (int i = 0; i < length - 1; i++)
        if ((*ret_line)[i] == '\n')
            (*ret_line)[i] = '\t';
    return 0;
}

static int exchange(struct ledctl *connection, const char *line, int64_t deadline)
{
    const size_t length = strlen(line);
    size_t sent = 0;
    bool sending = !connection->stream.ended;
    int r = 0;

    connection->waiting = true;
    while (connection->waiting && r == 0) {
        if (sending)
            r = stream_send(&connection->stream, line, length, &sent);
        /* A daemon that has stopped reading may have said why, so read on. */
        sending = sending && r == 0 && sent < length;
        if (r == 0 || r == -EPIPE)
            r = advance(connection, sending, deadline);
        if (r == -EINTR)
            r = 0;
        if (r == 0 && connection->waiting && !connection->stream.ended && deadline_passed(deadline))
            r = -ETIMEDOUT;
    }
    if (connection->waiting && sent == length)
        connection->unanswered++;
    /* The rest of a cut-off request can be neither sent, which would act late, nor left out. */
    if (sent > 0 && sent < length && !connection->stream.ended)
        abandon(connection, -ECONNRESET);
    connection->waiting = false;
    return r;
}

int ledctl_call(struct ledctl *connection, const char *method, const char *params, int timeout_ms,
                char **ret_result)
{
    char *line = NULL;

    if (!connection)
        return -EINVAL;
    forget_error(connection);
    int r = method ? format_request(++connection->last_id, method, params, &line) : -EINVAL;
    if (r < 0)
        return r;
    r = exchange(connection, line, deadline_after(timeout_ms));
    free(line);
    signal_kept(connection);
    if (r < 0)
        return r;
    if (!connection->result)
        return connection->error ? -EREMOTEIO : -ENOMEM;
    give(connection->result, ret_result);
    connection->result = NULL;
    return 0;
}

int ledctl_receive(struct ledctl *connection, int timeout_ms, char **ret_method, char **ret_params)
{
    const int64_t deadline = deadline_after(timeout_ms);
    int r = 0;

    if (!connection)
        return -EINVAL;
    forget_error(connection);
    while (r == 0 && !connection->first && !connection->dropped)
        r = advance(connection, false, deadline);
    if (connection->dropped) {
        connection->dropped = false;
        r = -ENOBUFS;
    } else if (connection->first) {
        take_oldest(connection, ret_method, ret_params);
    }
    signal_kept(connection);
    return r;
}

int ledctl_get_fd(struct ledctl *connection)
{
    struct epoll_event readable = {.events = EPOLLIN};

    if (!connection)
        return -EINVAL;
    if (connection->poll_fd >= 0)
        return connection->poll_fd;

    connection->poll_fd = epoll_create1(EPOLL_CLOEXEC);
    if (connection->poll_fd >= 0)
        connection->kept_fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (connection->kept_fd < 0 ||
        epoll_ctl(connection->poll_fd, EPOLL_CTL_ADD, connection->kept_fd, &readable) < 0 ||
        epoll_ctl(connection->poll_fd, EPOLL_CTL_ADD, connection->stream.fd, &readable) < 0) {
        const int r = -errno;

        close_poll_fds(connection);
        return r;
    }
    signal_kept(connection);
    return connection->poll_fd;
}

static struct json_object *error_of(const struct ledctl *connection)
{
    return connection ? connection->error : NULL;
}

const char *ledctl_error_kind(const struct ledctl *connection)
{
    return string_member(json_object_object_get(error_of(connection), "data"), "kind");
}

const char *ledctl_error_message(const struct ledctl *connection)
{
    return string_member(error_of(connection), "message");
}

int ledctl_error_code(const struct ledctl *connection)
{
    return json_object_get_int(json_object_object_get(error_of(connection), "code"));
}

const char *ledctl_error_json(const struct ledctl *connection)
{
    const char *text = error_of(connection) ? json_to_text(connection->error) : NULL;

    return text ? text : "";
}
