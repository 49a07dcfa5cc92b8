/* The JSON-RPC server, as the rest of the daemon sees it. All of it runs on the event loop. */
#pragma once

#include <event2/event.h>
#include <json.h>
#include <stdbool.h>
#include <sys/types.h>

#include "base/report.h"
#include "daemon/rpc/skim.h"

/* One request. Its handler answers exactly once, at once or later, and the answer frees it. It stays valid
 * until then even if the client has gone or sent a notification. Answering never runs another handler from
 * within that call. */
struct call;

enum param_type {
    PARAM_STRING, /* without a NUL inside */
    PARAM_BOOLEAN,
    PARAM_INTEGER, /* not negative */
    PARAM_OBJECT,
    PARAM_STRINGS, /* an array of them */
    PARAM_STRING_OR_OBJECT,
    PARAM_STRING_OR_INTEGER,
};

struct param {
    const char *name;
    enum param_type type;
    bool required;
    const char *help;
};

/* No method is without one: the server refuses to start on ACCESS_UNDECLARED. */
enum access {
    ACCESS_UNDECLARED,
    ACCESS_READ,    /* any local user */
    ACCESS_OPERATE, /* changes something or causes bus traffic: root, our own user, the group ledctl */
};

enum {
    METHOD_MAX_PARAMS = 6
};

struct method {
    const char *name;
    const char *summary;
    enum access access;
    /* Runs once permission is given and the parameters' names and types are right. */
    void (*handle)(void *context, struct call *call);
    struct param params[METHOD_MAX_PARAMS]; /* up to the first without a name */
    const char *result_schema;              /* JSON Schema on one line, for rpc.discover */
};

struct server;

/* Serves `methods` and rpc.discover on `fd`, a listening socket that it then owns. */
struct server *server_create(struct event_base *base, int fd, const struct method *methods, size_t count,
                             void *context, struct error *error);

/* Sends what can be sent without waiting, and closes all. Every call must have been answered. */
void server_destroy(struct server *server);

/* A listening socket at a path, open to all users. It replaces a file that a crash left, and refuses one
 * that a live daemon holds or that is no socket. listener_close() removes what listener_open() made, but
 * leaves the descriptor to the server. */
struct listener {
    int fd;
    int lock_fd;
    char *path;
};
int listener_open(struct listener *ret_listener, const char *path, struct error *error);
void listener_close(struct listener *listener);

/* Borrowed until the answer. NULL if the parameter is absent or null. */
struct json_object *call_param(const struct call *call, const char *name);
const char *call_string(const struct call *call, const char *name);
bool call_flag(const struct call *call, const char *name);
uid_t call_uid(const struct call *call);
/* The same for all calls of one connection, and never used again. */
uint64_t call_client(const struct call *call);

/* The answers. call_reply() takes the result over; the other two copy valid JSON text. */
void call_reply(struct call *call, struct json_object *result);
void call_reply_text(struct call *call, const char *json, size_t length);
void call_reply_pieces(struct call *call, const struct span *pieces, size_t count);
void call_fail(struct call *call, enum error_kind kind, const char *format, ...) PRINTF_LIKE(3, 4);
/* The message has every error, one a line; data has the first one's kind and key, and `errors`. */
void call_fail_report(struct call *call, const struct report *report);

enum topic {
    TOPIC_EVENT, /* notifications "event" */
    TOPIC_TRACE, /* notifications "transfer" */
    TOPIC_COUNT,
};

/* Subscribes the call's connection, for one device or (NULL) all. Notifications follow the call's answer. */
void call_subscribe(struct call *call, enum topic topic, const char *device);
bool server_has_subscriber(const struct server *server, enum topic topic, const char *device);
/* Borrows `params`. With a NULL device it goes to every subscriber of the topic. */
void server_publish(struct server *server, enum topic topic, const char *device, struct json_object *params);
void server_publish_text(struct server *server, enum topic topic, const char *device, const char *params);
