/* What the files of the server share.
 *
 *   server.c      admits connections, and shares time and memory between them
 *   connection.c  bytes to lines, and back
 *   request.c     lines to calls
 *   dispatch.c    the method table: permission, parameters, rpc.discover
 *   call.c        answers to lines
 *   subscribe.c   notifications
 *
 * A connection is closed or freed only by connection_settle() and connection_drop(), and never while a
 * handler runs. All else calls connection_touch(), which has it settled before the loop next sleeps. */
#pragma once

#include "base/list.h"
#include "daemon/rpc/outbox.h"
#include "daemon/rpc/rpc.h"

enum {
    MIB = 1024 * 1024,
    LINE_MAX_BYTES = MIB,
    OUTPUT_MAX_BYTES = 4 * MIB,
    BATCH_MAX_CALLS = 1024,
    CALL_MAX_VALUES = 4096,
    CONNECTIONS_MAX = 1024,
};

enum {
    CODE_PARSE_ERROR = -32700,
    CODE_INVALID_REQUEST = -32600,
    CODE_UNKNOWN_METHOD = -32601,
    CODE_OF_KIND = 0,
};

/* Answers that go out as one line. */
struct batch {
    struct buffer answers;
    size_t waiting; /* calls without an answer, and one more while calls are still to come */
    size_t holds;   /* its share of the connection's */
};

struct call {
    struct connection *connection;
    struct batch *batch;
    struct json_object *params;
    size_t cost;
    size_t holds;
    size_t id_length; /* 0: a notification */
    char id[];        /* as it was spelt */
};

/* How far the first line of the input has got, if it is a batch. */
struct progress {
    size_t count;        /* of calls; 0 if no batch is under way */
    size_t next;         /* index of a call */
    size_t offset;       /* where that starts */
    struct batch *batch; /* NULL while the calls are still being checked */
};

struct subscription {
    LIST_ENTRY(subscription) link;
    struct connection *connection;
    bool all;
    char **devices;
    size_t device_count;
};

TAILQ_HEAD(connection_list, connection);

struct connection {
    struct server *server;
    struct clients *peers;
    TAILQ_ENTRY(connection) link, waiting_link, touched_link;
    bool is_waiting, is_touched;

    int fd; /* -1 once closed; the struct stays until every call is answered */
    uint64_t number;
    uid_t uid;
    bool is_operator;
    struct event *readable, *writable;
    bool is_reading, is_writing;
    bool input_ended; /* the client will send no more */
    bool is_gone;     /* nor read */
    bool is_serving;
    uint64_t costly_turns; /* how many in a row have taken a whole time slice */

    struct buffer input;
    size_t scanned; /* the input has no newline before this */
    size_t skipped; /* of a line that is too long */
    struct progress progress;

    size_t unanswered;
    size_t request_bytes; /* held by those calls */
    size_t batch_bytes;   /* answers that wait for the rest of their batch */
    size_t charged;       /* its share of peers->bytes */

    struct outbox output;
    unsigned idle_ticks; /* since the client last took any of it */
    int unread;          /* in the socket, at the last tick */
    struct outbox held;  /* notifications that must follow an answer still to come */
    size_t holds;
    struct subscription *subscriptions[TOPIC_COUNT];
};

/* Readers and operators are counted apart, so that neither can use up the other's share. */
struct clients {
    struct connection_list open;
    struct connection_list waiting; /* for a turn */
    struct event *next_turn;
    size_t count;
    size_t bytes;
};

struct server {
    struct event_base *base;
    const struct method *methods;
    size_t method_count;
    void *context;

    int fd;
    int spare_fd;     /* given up to refuse a client when there is no other descriptor */
    int undecided_fd; /* a client that waits for the look-up of the group */
    struct event *incoming, *resume, *next_round, *settle, *tick;

    struct clients readers, operators;
    uint64_t connections_made;
    struct connection_list touched;
    bool is_strained; /* this round of the loop has had a costly turn already */
    bool has_grown;   /* clients have held memory that is worth handing back */
    LIST_HEAD(, subscription) subscriptions[TOPIC_COUNT];
};

/* server.c */
void server_want_turn(struct connection *connection);
void server_note_strain(struct server *server);
void server_want_tick(struct server *server);
void server_enforce_budget(struct clients *clients);

/* connection.c */
void connection_create(struct server *server, int fd, uid_t uid, bool is_operator);
int64_t connection_take_turn(struct connection *connection); /* returns the microseconds spent */
void connection_touch(struct connection *connection);
void connection_settle(struct connection *connection);
void connection_tick(struct connection *connection);
/* Takes the caller's reference over. */
void connection_send(struct connection *connection, struct message *message);
/* Closes at once, with a last line that says why unless `reason` is NULL. */
void connection_drop(struct connection *connection, const char *reason);

/* request.c: does a bounded piece of work on a line, and returns whether that is finished. */
bool request_step(struct connection *connection, struct span line);

/* dispatch.c */
int methods_check(const struct method *methods, size_t count, struct error *error);
void methods_dispatch(struct call *call, const char *name, bool has_positional_params);

/* call.c */
struct call *call_create(struct connection *connection, struct span id, size_t cost);
void call_refuse(struct call *call, int code, enum error_kind kind, const char *key, const char *format, ...)
    PRINTF_LIKE(5, 6);
/* A whole line: an error with a null id. */
struct message *refusal_create(int code, enum error_kind kind, const char *text);
struct batch *batch_create(void);
void batch_release(struct connection *connection, struct batch *batch);

/* subscribe.c */
bool is_subscribed(const struct connection *connection);
void release_holds(struct connection *connection, size_t count);
void unsubscribe_all(struct connection *connection);
