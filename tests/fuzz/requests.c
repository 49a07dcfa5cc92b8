/* Bytes from a client, through a real connection of the server. The first byte tells whether the client is an
 * operator, and in how small pieces it sends. */
#include <string.h>
#include <sys/socket.h>
#include <sys/un.h>
#include <unistd.h>

#include "daemon/os/log.h"
#include "daemon/rpc/internal.h"
#include "files/json.h"
#include "fuzz.h"

static const char last_request[] = "\n{\"jsonrpc\":\"2.0\",\"id\":\"the last\",\"method\":\"status\"}\n";

struct session {
    struct server *server;
    bool is_operator;
    struct call *deferred[8];
    size_t deferred_count;
    struct buffer received;
    bool ended;
};

/* Keeps the journal out of it. */
void log_write(struct log_entry entry, const char *format, ...)
{
    (void)entry;
    (void)format;
}

static void on_status(void *context, struct call *call)
{
    (void)context;
    call_reply(call, json_text(call_string(call, "device")));
}

static void on_subscribe(void *context, struct call *call)
{
    const struct session *session = context;
    struct json_object *event = json_object_new_object();

    call_subscribe(call, TOPIC_EVENT, call_string(call, "device"));
    server_publish(session->server, TOPIC_EVENT, NULL, event);
    call_reply(call, event);
}

static void answer_set(struct call *call)
{
    struct report report = {0};
    struct settings settings;

    settings_init(&settings, chips[0]);
    if (settings_from_json(call_param(call, "settings"), &settings, NULL, &report) < 0)
        call_fail_report(call, &report);
    else
        call_reply(call, settings_to_json(&settings));
    report_done(&report);
}

/* Answers later, as a bus worker would. */
static void on_set(void *context, struct call *call)
{
    struct session *session = context;

    REQUIRE(session->is_operator);
    REQUIRE(json_object_is_type(call_param(call, "settings"), json_type_object));
    if (session->deferred_count < ARRAY_SIZE(session->deferred))
        session->deferred[session->deferred_count++] = call;
    else
        call_fail(call, ERROR_BUSY, "the queue is full");
}

static const struct method methods[] = {
    {.name = "status",
     .summary = "Echoes the device.",
     .access = ACCESS_READ,
     .handle = on_status,
     .params = {{"device", PARAM_STRING, false, "Any."},
                {"keys", PARAM_STRINGS, false, "Any."},
                {"since", PARAM_INTEGER, false, "Any."}},
     .result_schema = "{}"},
    {.name = "subscribe",
     .summary = "Subscribes, and sends an event.",
     .access = ACCESS_READ,
     .handle = on_subscribe,
     .params = {{"device", PARAM_STRING, false, "Any."}},
     .result_schema = "{}"},
    {.name = "set",
     .summary = "Reads settings.",
     .access = ACCESS_OPERATE,
     .handle = on_set,
     .params = {{"settings", PARAM_OBJECT, true, "Any."},
                {"dry_run", PARAM_BOOLEAN, false, "Any."},
                {"profile", PARAM_STRING_OR_OBJECT, false, "Any."},
                {"register", PARAM_STRING_OR_INTEGER, false, "Any."}},
     .result_schema = "{}"},
};

static bool has(struct json_object *object, const char *key)
{
    return json_object_object_get_ex(object, key, NULL);
}

static void require_message(struct json_object *message, struct session *session)
{
    struct json_object *id = json_object_object_get(message, "id");
    struct json_object *error = json_object_object_get(message, "error");

    REQUIRE(strcmp(json_line(json_object_object_get(message, "jsonrpc")), "\"2.0\"") == 0);
    REQUIRE(has(message, "result") + has(message, "error") + has(message, "method") == 1);
    REQUIRE(has(message, "id") != has(message, "method"));
    REQUIRE(!error || (has(error, "code") && has(error, "message")));
    session->ended = session->ended || strcmp(json_line(id), "\"the last\"") == 0;
}

/* An id goes back as it was spelt, so a line may hold a number that is too large for our own parser. */
static void require_line(const char *line, size_t length, struct session *session)
{
    struct json_object *json = NULL;
    struct error error;

    if (json_parse_strict(line, length, &json, &error) < 0) {
        REQUIRE(strstr(error.message, "too large") || strstr(error.message, "too long for a number"));
        return;
    }
    if (json_object_is_type(json, json_type_array)) {
        REQUIRE(json_object_array_length(json) > 0);
        for (size_t i = 0; i < json_object_array_length(json); i++)
            require_message(json_object_array_get_idx(json, i), session);
    } else {
        require_message(json, session);
    }
    json_object_put(json);
}

static void take_turn(struct event_base *base, int fd, struct session *session)
{
    struct buffer *received = &session->received;
    char bytes[4096];
    ssize_t length;

    event_base_loop(base, EVLOOP_NONBLOCK);
    while (session->deferred_count > 0)
        answer_set(session->deferred[--session->deferred_count]);
    while ((length = recv(fd, bytes, sizeof(bytes), 0)) > 0)
        buffer_add(received, bytes, (size_t)length);
    REQUIRE(length < 0); /* no input this small is a reason to hang up */

    for (const char *end; received->length > 0 && (end = memchr(received->data, '\n', received->length));) {
        require_line(received->data, (size_t)(end - received->data), session);
        buffer_consume(received, (size_t)(end - received->data) + 1);
    }
}

/* The server wants a listening socket. The kernel gives this one a name of its own, and nobody calls it. */
static int idle_listener(void)
{
    const struct sockaddr_un address = {.sun_family = AF_UNIX};
    const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);

    REQUIRE(bind(fd, (const struct sockaddr *)&address, sizeof(address.sun_family)) == 0 &&
            listen(fd, 1) == 0);
    return fd;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    int ends[2];

    if (size < 1 || size > 16384)
        return 0;

    struct event_base *base = event_base_new();
    struct session session = {.is_operator = data[0] & 1};
    const size_t piece = data[0] & 2 ? 23 : size;

    session.server = server_create(base, idle_listener(), methods, ARRAY_SIZE(methods), &session, NULL);
    REQUIRE(session.server && socketpair(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK, 0, ends) == 0);
    connection_create(session.server, ends[0], getuid(), session.is_operator);

    for (size_t at = 1; at < size; take_turn(base, ends[1], &session)) {
        const ssize_t sent = send(ends[1], data + at, size - at < piece ? size - at : piece, MSG_NOSIGNAL);

        at += sent > 0 ? (size_t)sent : 0;
    }
    /* Whatever came before, the next line is answered; if not, libFuzzer reports a time-out. */
    while (send(ends[1], last_request, strlen(last_request), MSG_NOSIGNAL) < 0)
        take_turn(base, ends[1], &session);
    while (!session.ended)
        take_turn(base, ends[1], &session);

    server_destroy(session.server);
    close(ends[1]);
    buffer_done(&session.received);
    event_base_free(base);
    return 0;
}
