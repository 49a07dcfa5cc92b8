#include <errno.h>
#include <limits.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <unistd.h>

#include "daemon/os/log.h"
#include "daemon/rpc/internal.h"

enum {
    READ_BYTES = 32 * 1024,
    SLICE_US = 500,
    UNANSWERED_MAX = 1024, /* half of a device's queue */
    REQUESTS_MAX_BYTES = 8 * MIB,
    SKIPPED_MAX_BYTES = 8 * MIB,
    PATIENCE_TICKS = 2,
    GROWN_BYTES = 256 * 1024,
};

static bool is_over_limit(const struct connection *connection)
{
    return connection->output.unsent > OUTPUT_MAX_BYTES;
}

/* Whether the input starts with a whole line, or with more than a line may hold. */
static bool has_line(struct connection *connection)
{
    const struct buffer *input = &connection->input;

    if (input->length == 0)
        return false;

    const char *newline =
        memchr(input->data + connection->scanned, '\n', input->length - connection->scanned);
    connection->scanned = newline ? (size_t)(newline - input->data) : input->length;
    return newline || connection->input_ended || connection->skipped > 0 || input->length > LINE_MAX_BYTES;
}

static bool may_dispatch(const struct connection *connection)
{
    /* A batch under way has a limit of its own, and frees its answers only by ending. */
    return connection->unanswered < UNANSWERED_MAX && connection->request_bytes < REQUESTS_MAX_BYTES &&
           connection->skipped <= SKIPPED_MAX_BYTES &&
           (connection->progress.batch ||
            connection->output.unsent + connection->batch_bytes <= OUTPUT_MAX_BYTES);
}

static void step(struct connection *connection)
{
    const size_t length = connection->scanned;

    if (connection->skipped > 0 || length > LINE_MAX_BYTES) {
        if (connection->skipped == 0)
            connection_send(connection, refusal_create(CODE_INVALID_REQUEST, ERROR_LIMIT,
                                                       "the request line is longer than the limit of 1 MiB"));
        connection->skipped = length < connection->input.length ? 0 : connection->skipped + length;
    } else if (!request_step(connection, (struct span){connection->input.data, length})) {
        return;
    }
    buffer_consume(&connection->input, length + 1);
    connection->scanned = 0;
}

int64_t connection_take_turn(struct connection *connection)
{
    const int64_t start = monotonic_us();
    int64_t spent_us = 0;

    connection->is_serving = true;
    while (spent_us <= SLICE_US && may_dispatch(connection) && has_line(connection)) {
        step(connection);
        spent_us = monotonic_us() - start;
    }
    connection->is_serving = false;
    connection->costly_turns = spent_us > SLICE_US ? connection->costly_turns + 1 : 0;
    connection_settle(connection);
    return spent_us;
}

static bool has_hung_up(const struct connection *connection)
{
    struct pollfd state = {.fd = connection->fd};

    return poll(&state, 1, 0) > 0;
}

static void on_readable(evutil_socket_t fd, short what, void *data)
{
    struct connection *connection = data;
    struct server *server = connection->server;
    char bytes[READ_BYTES];
    const ssize_t length = recv(fd, bytes, sizeof(bytes), 0);

    (void)what;
    if (length < 0 && (errno == EAGAIN || errno == EINTR))
        return;
    if (length > 0) {
        buffer_add(&connection->input, bytes, (size_t)length);
    } else {
        connection->input_ended = true;
        connection->is_gone = connection->is_gone || has_hung_up(connection);
    }

    /* A cheap request is answered here and now. Costly ones queue, so that they delay only each other. */
    if (connection->costly_turns > 0 || (server->is_strained && !connection->is_operator))
        connection_settle(connection);
    else if (connection_take_turn(connection) > SLICE_US)
        server_note_strain(server);
}

static void on_writable(evutil_socket_t fd, short what, void *data)
{
    struct connection *connection = data;

    (void)fd, (void)what;
    connection->is_writing = false;
    connection->idle_ticks = 0;
    connection_settle(connection);
}

void connection_send(struct connection *connection, struct message *message)
{
    if (!connection->is_gone)
        outbox_add(&connection->output, message);
    message_release(message);
}

void connection_touch(struct connection *connection)
{
    struct server *server = connection->server;

    if (connection->is_serving || connection->is_touched)
        return;
    if (TAILQ_EMPTY(&server->touched))
        event_active(server->settle, 0, 0);
    connection->is_touched = true;
    TAILQ_INSERT_TAIL(&server->touched, connection, touched_link);
}

static void untouch(struct connection *connection)
{
    if (connection->is_touched)
        TAILQ_REMOVE(&connection->server->touched, connection, touched_link);
    connection->is_touched = false;
}

static void charge(struct connection *connection, size_t bytes)
{
    connection->peers->bytes = connection->peers->bytes - connection->charged + bytes;
    connection->charged = bytes;
    if (connection->peers->bytes + connection->request_bytes > GROWN_BYTES) {
        connection->server->has_grown = true;
        server_want_tick(connection->server);
    }
}

static void say_goodbye(struct connection *connection, const char *reason)
{
    /* The socket is full if the client does not read. A larger buffer makes room for the last line. */
    const int size = MIB;

    (void)setsockopt(connection->fd, SOL_SOCKET, SO_SNDBUF, &size, sizeof(size));
    if (reason) {
        outbox_cut(&connection->output);
        connection_send(connection, refusal_create(CODE_OF_KIND, ERROR_LIMIT, reason));
        log_write(
            (struct log_entry){.topic = LOG_TOPIC_CLIENT, .priority = LOG_WARNING, .uid = &connection->uid},
            "dropped a client: %s", reason);
    }
    (void)outbox_send(&connection->output, connection->fd);
}

void connection_drop(struct connection *connection, const char *reason)
{
    if (reason || connection->output.unsent > 0)
        say_goodbye(connection, reason);

    connection->is_gone = true;
    if (connection->progress.batch)
        batch_release(connection, connection->progress.batch);
    unsubscribe_all(connection);
    buffer_done(&connection->input);
    outbox_done(&connection->output);
    outbox_done(&connection->held);
    charge(connection, 0);

    if (connection->readable)
        event_free(connection->readable);
    if (connection->writable)
        event_free(connection->writable);
    close(connection->fd);
    connection->fd = -1;

    if (connection->is_waiting)
        TAILQ_REMOVE(&connection->peers->waiting, connection, waiting_link);
    TAILQ_REMOVE(&connection->peers->open, connection, link);
    connection->peers->count--;
    connection_touch(connection);
}

static void flush(struct connection *connection)
{
    const int r =
        connection->is_writing || connection->is_gone ? 0 : outbox_send(&connection->output, connection->fd);

    if (r == -EAGAIN) {
        if (!connection->writable)
            connection->writable =
                event_new(connection->server->base, connection->fd, EV_WRITE, on_writable, connection);
        connection->is_writing = connection->writable && event_add(connection->writable, NULL) == 0;
    }
    if (r < 0 && !connection->is_writing)
        connection->is_gone = true;
    if (connection->is_gone)
        outbox_done(&connection->output);
}

/* The limit that the client has passed for good, or NULL. */
static const char *offence(const struct connection *connection)
{
    if (connection->output.notification_bytes + connection->held.unsent > OUTPUT_MAX_BYTES ||
        (is_over_limit(connection) && connection->idle_ticks >= PATIENCE_TICKS))
        return "unsent output exceeds the limit of 4 MiB, and the client does not read it";
    if (connection->skipped > SKIPPED_MAX_BYTES)
        return "the request line is longer than the limit of 1 MiB, and does not end";
    return NULL;
}

static bool is_finished(const struct connection *connection)
{
    const bool all_read = connection->input_ended && connection->input.length == 0;

    /* What an operator sent before leaving still takes effect. A reader's calls have none. */
    if (connection->is_gone)
        return all_read || !connection->is_operator;
    return all_read && connection->unanswered == 0 && connection->output.unsent == 0 &&
           !is_subscribed(connection);
}

static int set_reading(struct connection *connection, bool wanted)
{
    if (wanted == connection->is_reading)
        return 0;
    connection->is_reading = wanted;
    return wanted ? event_add(connection->readable, NULL) : event_del(connection->readable);
}

void connection_settle(struct connection *connection)
{
    untouch(connection);
    if (connection->fd < 0) {
        if (connection->unanswered == 0)
            free(connection);
        return;
    }
    flush(connection);

    /* Nothing is read while a line waits, which leaves the backlog with the client. */
    const bool has_work = has_line(connection);
    const char *reason = offence(connection);
    if (reason || is_finished(connection) ||
        set_reading(connection, !has_work && !connection->input_ended) < 0) {
        connection_drop(connection, reason);
        return;
    }
    if (has_work && may_dispatch(connection))
        server_want_turn(connection);
    if (connection->input_ended || is_over_limit(connection))
        server_want_tick(connection->server);

    charge(connection, connection->input.length + connection->batch_bytes + connection->output.cost +
                           connection->held.cost);
    server_enforce_budget(connection->peers);
}

/* The memory of what the client has not taken out of the socket. The kernel frees it in pieces of about 32
 * KiB. */
static int count_unread(const struct connection *connection)
{
    int bytes;

    return ioctl(connection->fd, TIOCOUTQ, &bytes) < 0 ? INT_MAX : bytes;
}

void connection_tick(struct connection *connection)
{
    /* A socket counts as writable only once it is nearly empty, so a slow reader shows only in this way. */
    const int unread = is_over_limit(connection) ? count_unread(connection) : 0;

    connection->idle_ticks = unread > 0 && unread == connection->unread ? connection->idle_ticks + 1 : 0;
    connection->unread = unread;
    /* A socket that has reported its end of input reports nothing new when the other half closes. */
    if (connection->input_ended && has_hung_up(connection))
        connection->is_gone = true;
    if (connection->input_ended || is_over_limit(connection))
        connection_touch(connection);
}

void connection_create(struct server *server, int fd, uid_t uid, bool is_operator)
{
    struct connection *connection = xcalloc(1, sizeof(*connection));

    connection->server = server;
    connection->peers = is_operator ? &server->operators : &server->readers;
    connection->fd = fd;
    connection->number = ++server->connections_made;
    connection->uid = uid;
    connection->is_operator = is_operator;
    connection->readable = event_new(server->base, fd, EV_READ | EV_PERSIST, on_readable, connection);
    TAILQ_INSERT_TAIL(&connection->peers->open, connection, link);
    connection->peers->count++;
    if (!connection->readable || set_reading(connection, true) < 0)
        connection_drop(connection, NULL);
}
