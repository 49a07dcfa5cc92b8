#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "daemon/os/log.h"
#include "daemon/rpc/access.h"
#include "daemon/rpc/internal.h"

enum {
    CONNECTIONS_FOR_OPERATORS = 64,
    CONNECTIONS_FOR_ONE_READER = 64,
    ACCEPTS_AT_ONCE = 32,
    LONG_TURN_US = 4000,
    REST_MAX_US = 100000,
    UNDECIDED_PAUSE_US = 1000,
    FAILURE_PAUSE_US = 100000,
    BUDGET_BYTES = 32 * MIB, /* for readers together, and again for operators */
};

static const char out_of_descriptors[] =
    "too many connections for the daemon's limit on open files (RLIMIT_NOFILE); try again later";

static void schedule_turn(struct clients *clients, int64_t delay_us)
{
    /* A timer even without a delay, as an event that is made active runs before any socket is looked at. */
    const struct timeval delay = {.tv_usec = (suseconds_t)(delay_us < REST_MAX_US ? delay_us : REST_MAX_US)};

    if (delay_us > 0 || !evtimer_pending(clients->next_turn, NULL))
        evtimer_add(clients->next_turn, &delay);
}

void server_want_turn(struct connection *connection)
{
    if (connection->is_waiting)
        return;
    /* One slow turn may have been the scheduler's doing, and does not put a client behind the busy ones. */
    if (connection->costly_turns > 1)
        TAILQ_INSERT_TAIL(&connection->peers->waiting, connection, waiting_link);
    else
        TAILQ_INSERT_HEAD(&connection->peers->waiting, connection, waiting_link);
    connection->is_waiting = true;
    schedule_turn(connection->peers, 0);
}

/* However many connections have a backlog, one reader and one operator get a turn in a round of the loop. */
static void on_next_turn(evutil_socket_t fd, short what, void *data)
{
    struct clients *clients = data;
    struct connection *connection = TAILQ_FIRST(&clients->waiting);

    (void)fd, (void)what;
    if (!connection)
        return;
    TAILQ_REMOVE(&clients->waiting, connection, waiting_link);
    connection->is_waiting = false;

    /* A call cannot be cut short, so after a long one all else gets the loop for twice as long. */
    const int64_t spent_us = connection_take_turn(connection);
    if (!TAILQ_EMPTY(&clients->waiting))
        schedule_turn(clients, spent_us > LONG_TURN_US ? 2 * spent_us : 0);
}

static void on_next_round(evutil_socket_t fd, short what, void *data)
{
    struct server *server = data;

    (void)fd, (void)what;
    server->is_strained = false;
}

void server_note_strain(struct server *server)
{
    static const struct timeval at_once = {0};

    server->is_strained = true;
    evtimer_add(server->next_round, &at_once);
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
        connection_drop(largest, "unfinished requests and unsent output of all clients exceed the limit "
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

static void pause_accepting(struct server *server, suseconds_t duration_us)
{
    event_del(server->incoming);
    evtimer_add(server->resume, &(struct timeval){.tv_usec = duration_us});
}

/* Fails with -EAGAIN if this client, and so those behind it, must wait for the first look-up of the group. */
static int admit(struct server *server, int fd)
{
    uid_t uid = 0;
    bool is_operator = false;
    const int r = access_identify(fd, &uid, &is_operator);

    if (r == -EAGAIN) {
        server->undecided_fd = fd;
        pause_accepting(server, UNDECIDED_PAUSE_US);
        return r;
    }

    const char *reason =
        r < 0 ? "the caller's credentials cannot be read" : objection(server, fd, uid, is_operator);
    if (reason)
        turn_away(fd, r < 0 ? NULL : &uid, reason);
    else
        connection_create(server, fd, uid, is_operator);
    return 0;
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
    struct server *server = data;
    int r = 0;

    (void)fd, (void)what;
    for (unsigned i = 0; i < ACCEPTS_AT_ONCE && r >= 0; i++) {
        r = accept_client(server);
        if (r >= 0)
            r = admit(server, r);
        else if ((r == -EMFILE || r == -ENFILE) && server->spare_fd >= 0)
            r = turn_away_with_spare(server);
    }
    if (r >= 0 || r == -EAGAIN || r == -EINTR || r == -ECONNABORTED)
        return;

    /* The client is still queued, so the socket would be reported again at once. */
    pause_accepting(server, FAILURE_PAUSE_US);
    log_write((struct log_entry){.topic = LOG_TOPIC_CLIENT, .priority = LOG_WARNING},
              "cannot accept a client: %s", strerror(-r));
}

static void on_resume(evutil_socket_t fd, short what, void *data)
{
    struct server *server = data;
    const int undecided = server->undecided_fd;

    (void)fd, (void)what;
    take_spare(server);
    event_add(server->incoming, NULL);
    server->undecided_fd = -1;
    if (undecided >= 0)
        admit(server, undecided);
}

struct server *server_create(struct event_base *base, int fd, const struct method *methods, size_t count,
                             void *context, struct error *error)
{
    if (methods_check(methods, count, error) < 0) {
        close(fd);
        return NULL;
    }

    struct server *server = xcalloc(1, sizeof(*server));
    *server = (struct server){
        .base = base,
        .methods = methods,
        .method_count = count,
        .context = context,
        .fd = fd,
        .spare_fd = -1,
        .undecided_fd = -1,
        .incoming = event_new(base, fd, EV_READ | EV_PERSIST, on_incoming, server),
        .resume = evtimer_new(base, on_resume, server),
        .next_round = evtimer_new(base, on_next_round, server),
        .settle = evtimer_new(base, on_settle, server),
        .tick = evtimer_new(base, on_tick, server),
        .readers.next_turn = evtimer_new(base, on_next_turn, &server->readers),
        .operators.next_turn = evtimer_new(base, on_next_turn, &server->operators),
    };
    TAILQ_INIT(&server->readers.open);
    TAILQ_INIT(&server->readers.waiting);
    TAILQ_INIT(&server->operators.open);
    TAILQ_INIT(&server->operators.waiting);
    TAILQ_INIT(&server->touched);
    take_spare(server);

    if (!server->incoming || !server->resume || !server->next_round || !server->readers.next_turn ||
        !server->operators.next_turn || !server->settle || !server->tick ||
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

    struct event *events[] = {server->incoming,
                              server->resume,
                              server->next_round,
                              server->readers.next_turn,
                              server->operators.next_turn,
                              server->settle,
                              server->tick};
    for (size_t i = 0; i < ARRAY_SIZE(events); i++)
        if (events[i])
            event_free(events[i]);
    if (server->spare_fd >= 0)
        close(server->spare_fd);
    if (server->undecided_fd >= 0)
        close(server->undecided_fd);
    close(server->fd);
    free(server);
}
