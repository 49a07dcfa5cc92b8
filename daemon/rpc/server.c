#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "daemon/monitor/log.h"
#include "daemon/rpc/access.h"
#include "daemon/rpc/internal.h"

enum {
    CONNECTIONS_FOR_OPERATORS = 64,
    CONNECTIONS_FOR_ONE_READER = 64,
    ACCEPTS_AT_ONCE = 32,
    BUDGET_BYTES = 32 * MIB, /* for readers together, and again for operators */
};

static const char out_of_descriptors[] =
    "too many connections for the daemon's limit on open files (RLIMIT_NOFILE); try again later";

void server_want_turn(struct connection *connection)
{
    /* A timer, as an event that is made active would run before other sockets were looked at. */
    static const struct timeval next_round = {0};

    if (!connection->is_waiting)
        TAILQ_INSERT_TAIL(&connection->peers->waiting, connection, waiting_link);
    connection->is_waiting = true;
    evtimer_add(connection->server->next_turn, &next_round);
}

static void give_turn(struct clients *clients)
{
    struct connection *connection = TAILQ_FIRST(&clients->waiting);

    if (!connection)
        return;
    TAILQ_REMOVE(&clients->waiting, connection, waiting_link);
    connection->is_waiting = false;
    connection_take_turn(connection);
}

/* However many connections have a backlog, a round of the loop spends two time slices on them. */
static void on_next_turn(evutil_socket_t fd, short what, void *data)
{
    struct server *server = data;

    (void)fd, (void)what;
    give_turn(&server->operators);
    give_turn(&server->readers);
    server->is_strained = false;
    if (!TAILQ_EMPTY(&server->operators.waiting))
        server_want_turn(TAILQ_FIRST(&server->operators.waiting));
    else if (!TAILQ_EMPTY(&server->readers.waiting))
        server_want_turn(TAILQ_FIRST(&server->readers.waiting));
}

static void on_settle(evutil_socket_t fd, short what, void *data)
{
    struct server *server = data;

    (void)fd, (void)what;
    while (!TAILQ_EMPTY(&server->touched))
        connection_settle(TAILQ_FIRST(&server->touched));
}

void server_want_tick(struct server *server)
{
    static const struct timeval period = {.tv_sec = 1};

    if (!evtimer_pending(server->tick, NULL))
        evtimer_add(server->tick, &period);
}

/* Runs only while something needs watching that no descriptor would report. */
static void on_tick(evutil_socket_t fd, short what, void *data)
{
    struct server *server = data;
    struct connection *connection;

    (void)fd, (void)what;
    TAILQ_FOREACH(connection, &server->operators.open, link)
        connection_tick(connection);
    TAILQ_FOREACH(connection, &server->readers.open, link)
        connection_tick(connection);
#ifdef __GLIBC__
    if (server->has_grown)
        malloc_trim(0);
#endif
    server->has_grown = false;
}

void server_enforce_budget(struct clients *clients)
{
    while (clients->bytes > BUDGET_BYTES) {
        struct connection *largest = TAILQ_FIRST(&clients->open);
        struct connection *connection;

        TAILQ_FOREACH(connection, &clients->open, link)
            if (connection->charged > largest->charged)
                largest = connection;
        connection_drop(largest, "unfinished requests and unsent output of all clients have passed the limit "
                                 "of 32 MiB, and this connection held the most");
    }
}

/* Why a connection cannot be had, or NULL. */
static const char *objection(const struct server *server, int fd, uid_t uid, bool is_operator)
{
    if (server->readers.count + server->operators.count >= CONNECTIONS_MAX)
        return "too many connections: the limit is 1024";
    if (!access_may_keep(fd, is_operator))
        return out_of_descriptors;
    if (is_operator)
        return NULL;

    const struct connection *connection;
    size_t count = 0;
    TAILQ_FOREACH(connection, &server->readers.open, link)
        count += connection->uid == uid;
    if (count >= CONNECTIONS_FOR_ONE_READER)
        return "too many connections: the limit is 64 for a user who may only read";
    if (server->readers.count + server->operators.count >= CONNECTIONS_MAX - CONNECTIONS_FOR_OPERATORS)
        return "too many connections: the limit is 1024, and the last 64 are kept for operators";
    return NULL;
}

static void turn_away(int fd, const uid_t *uid, const char *reason)
{
    struct message *refusal = refusal_create(CODE_OF_KIND, ERROR_BUSY, reason);

    (void)send(fd, refusal->text, refusal->length, MSG_NOSIGNAL | MSG_DONTWAIT);
    message_release(refusal);
    close(fd);
    log_write((struct log_entry){.topic = LOG_TOPIC_CLIENT, .priority = LOG_WARNING, .uid = uid},
              "refused a client: %s", reason);
}

static void admit(struct server *server, int fd)
{
    uid_t uid = 0;
    bool is_operator = false;

    if (access_identify(fd, &uid, &is_operator) < 0) {
        turn_away(fd, NULL, "the caller's credentials cannot be read");
        return;
    }

    const char *reason = objection(server, fd, uid, is_operator);
    if (reason)
        turn_away(fd, &uid, reason);
    else
        connection_create(server, fd, uid, is_operator);
}

static int accept_client(const struct server *server)
{
    const int fd = accept4(server->fd, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);

    return fd < 0 ? -errno : fd;
}

static void take_spare(struct server *server)
{
    if (server->spare_fd < 0)
        server->spare_fd = fcntl(server->fd, F_DUPFD_CLOEXEC, 0);
}

static int turn_away_with_spare(struct server *server)
{
    close(server->spare_fd);
    server->spare_fd = -1;

    const int fd = accept_client(server);
    if (fd >= 0)
        turn_away(fd, NULL, out_of_descriptors);
    take_spare(server);
    return fd < 0 ? fd : 0;
}

static void on_incoming(evutil_socket_t fd, short what, void *data)
{
    static const struct timeval pause = {.tv_usec = 100000};
    struct server *server = data;
    int r = 0;

    (void)fd, (void)what;
    for (unsigned i = 0; i < ACCEPTS_AT_ONCE && r >= 0; i++) {
        r = accept_client(server);
        if (r >= 0)
            admit(server, r);
        else if ((r == -EMFILE || r == -ENFILE) && server->spare_fd >= 0)
            r = turn_away_with_spare(server);
    }
    if (r >= 0 || r == -EAGAIN || r == -EINTR || r == -ECONNABORTED)
        return;

    /* The client is still queued, so the socket would be reported again at once. */
    event_del(server->incoming);
    evtimer_add(server->resume, &pause);
    log_write((struct log_entry){.topic = LOG_TOPIC_CLIENT, .priority = LOG_WARNING},
              "cannot accept a client: %s", strerror(-r));
}

static void on_resume(evutil_socket_t fd, short what, void *data)
{
    struct server *server = data;

    (void)fd, (void)what;
    take_spare(server);
    event_add(server->incoming, NULL);
}

struct server *server_create(struct event_base *base, int fd, const struct method *methods, size_t count,
                             void *context, struct error *error)
{
    if (methods_check(methods, count, error) < 0) {
        close(fd);
        return NULL;
    }
    access_init();

    struct server *server = xcalloc(1, sizeof(*server));
    *server = (struct server){
        .base = base,
        .methods = methods,
        .method_count = count,
        .context = context,
        .fd = fd,
        .spare_fd = -1,
        .incoming = event_new(base, fd, EV_READ | EV_PERSIST, on_incoming, server),
        .resume = evtimer_new(base, on_resume, server),
        .next_turn = evtimer_new(base, on_next_turn, server),
        .settle = evtimer_new(base, on_settle, server),
        .tick = evtimer_new(base, on_tick, server),
    };
    TAILQ_INIT(&server->readers.open);
    TAILQ_INIT(&server->readers.waiting);
    TAILQ_INIT(&server->operators.open);
    TAILQ_INIT(&server->operators.waiting);
    TAILQ_INIT(&server->touched);
    take_spare(server);

    if (!server->incoming || !server->resume || !server->next_turn || !server->settle || !server->tick ||
        evutil_make_socket_nonblocking(fd) < 0 || event_add(server->incoming, NULL) < 0) {
        error_set(error, ERROR_DEVICE, "cannot serve the socket: %s", strerror(errno));
        server_destroy(server);
        return NULL;
    }
    return server;
}

void server_destroy(struct server *server)
{
    if (!server)
        return;
    while (!TAILQ_EMPTY(&server->operators.open))
        connection_drop(TAILQ_FIRST(&server->operators.open), NULL);
    while (!TAILQ_EMPTY(&server->readers.open))
        connection_drop(TAILQ_FIRST(&server->readers.open), NULL);
    on_settle(-1, 0, server);

    struct event *events[] = {server->incoming, server->resume, server->next_turn, server->settle,
                              server->tick};
    for (size_t i = 0; i < ARRAY_SIZE(events); i++)
        if (events[i])
            event_free(events[i]);
    if (server->spare_fd >= 0)
        close(server->spare_fd);
    close(server->fd);
    free(server);
}
