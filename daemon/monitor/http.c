/* The /metrics listener. evhttp in libevent 2.1 neither counts its connections nor bounds all that they can
 * send, so each is adopted just after it is accepted, and watched from here. */
#include <errno.h>
#include <event2/buffer.h>
#include <event2/bufferevent.h>
#include <event2/http.h>
#include <event2/listener.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/list.h"
#include "daemon/monitor/metrics.h"
#include "daemon/os/log.h"
#include "daemon/rpc/access.h"

enum {
    SCRAPERS_MAX = 16,
    HEADERS_MAX_BYTES = 8 * 1024,
    INPUT_MAX_BYTES = 32 * 1024,
    TIMEOUT_S = 10,
    BACKLOG = 128,
};

struct metrics_server {
    LIST_ENTRY(metrics_server) link;
    const struct overview *overview;
    struct evhttp *http;
    struct evconnlistener *listener; /* evhttp's */
    struct event *adopt;
    struct bufferevent *newcomer;
    struct evhttp_connection *scrapers[SCRAPERS_MAX]; /* oldest first */
    size_t scraper_count;
};

/* For the listener's error callback, whose argument belongs to evhttp. */
static LIST_HEAD(, metrics_server) servers;

static void free_text(const void *text, size_t length, void *block)
{
    (void)text, (void)length;
    free(block);
}

static void on_request(struct evhttp_request *request, void *data)
{
    const struct metrics_server *server = data;
    const char *path = evhttp_uri_get_path(evhttp_request_get_evhttp_uri(request));
    const bool found = path && strcmp(path, "/metrics") == 0;
    struct evkeyvalq *headers = evhttp_request_get_output_headers(request);
    struct bufferevent *stream = evhttp_connection_get_bufferevent(evhttp_request_get_connection(request));

    evhttp_add_header(headers, "Content-Type", "text/plain; version=0.0.4; charset=utf-8");
    evhttp_add_header(headers, "X-Content-Type-Options", "nosniff");
    evhttp_add_header(headers, "Connection", "close");
    if (evhttp_request_get_command(request) == EVHTTP_REQ_GET) {
        char *text = found ? metrics_text(server->overview) : xstrdup("The metrics are at /metrics.\n");

        if (evbuffer_add_reference(evhttp_request_get_output_buffer(request), text, strlen(text), free_text,
                                   text) < 0)
            free(text);
    }
    evhttp_send_reply(request, found ? HTTP_OK : HTTP_NOTFOUND, found ? "OK" : "Not Found", NULL);
    /* evhttp would go on reading, and take a half-close for the end. */
    bufferevent_disable(stream, EV_READ);
}

static void on_input(struct evbuffer *input, const struct evbuffer_cb_info *change, void *stream)
{
    (void)change;
    if (evbuffer_get_length(input) > INPUT_MAX_BYTES)
        bufferevent_trigger_event(stream, BEV_EVENT_READING | BEV_EVENT_EOF, BEV_TRIG_DEFER_CALLBACKS);
}

static void on_close(struct evhttp_connection *scraper, void *data)
{
    struct metrics_server *server = data;
    size_t kept = 0;

    for (size_t i = 0; i < server->scraper_count; i++)
        if (server->scrapers[i] != scraper)
            server->scrapers[kept++] = server->scrapers[i];
    server->scraper_count = kept;
}

/* A scrape takes milliseconds, so when there is no room the oldest connection is the one to go. */
static void evict_oldest(struct metrics_server *server)
{
    struct evhttp_connection *oldest = server->scrapers[0];

    on_close(oldest, server);
    evhttp_connection_free(oldest);
}

static void adopt(struct metrics_server *server, struct bufferevent *stream)
{
    void *scraper = NULL;

    /* The argument of evhttp's callbacks is the only way to a connection that has sent no request. */
    bufferevent_getcb(stream, NULL, NULL, NULL, &scraper);
    if (!scraper)
        return;

    const bool may_keep = access_may_keep(bufferevent_getfd(stream), false);
    if (server->scraper_count == SCRAPERS_MAX || (!may_keep && server->scraper_count > 0))
        evict_oldest(server);
    if (!may_keep) {
        evhttp_connection_free(scraper);
        return;
    }
    server->scrapers[server->scraper_count++] = scraper;
    evhttp_connection_set_closecb(scraper, on_close, server);
    evbuffer_add_cb(bufferevent_get_input(stream), on_input, stream);
}

static void on_adopt(evutil_socket_t fd, short what, void *data)
{
    struct metrics_server *server = data;

    (void)fd, (void)what;
    if (server->newcomer) {
        adopt(server, server->newcomer);
        bufferevent_decref(server->newcomer);
        server->newcomer = NULL;
    }
    evconnlistener_enable(server->listener);
}

static struct bufferevent *on_accept(struct event_base *base, void *data)
{
    struct metrics_server *server = data;

    server->newcomer = bufferevent_socket_new(base, -1, BEV_OPT_CLOSE_ON_FREE);
    if (server->newcomer)
        bufferevent_incref(server->newcomer);
    evconnlistener_disable(server->listener);
    event_active(server->adopt, 0, 0);
    return server->newcomer;
}

/* The client is still queued, so without a pause the socket would be reported again at once. */
static void on_accept_error(struct evconnlistener *listener, void *http)
{
    static const struct timeval pause = {.tv_usec = 250000};
    struct metrics_server *server;

    log_write((struct log_entry){.topic = LOG_TOPIC_CLIENT, .priority = LOG_WARNING},
              "cannot accept a client of /metrics: %s", strerror(errno));
    evconnlistener_disable(listener);
    LIST_FOREACH(server, &servers, link)
        if (server->http == http)
            evtimer_add(server->adopt, &pause);
}

static struct evconnlistener *listen_on(struct event_base *base, int fd, const char *address,
                                        struct error *error)
{
    const unsigned flags = LEV_OPT_CLOSE_ON_FREE | LEV_OPT_CLOSE_ON_EXEC | LEV_OPT_REUSEABLE;
    struct evconnlistener *listener = NULL;
    struct sockaddr_storage parsed;
    int size = sizeof(parsed);

    if (fd >= 0) {
        if (evutil_make_socket_nonblocking(fd) == 0)
            listener = evconnlistener_new(base, NULL, NULL, flags, 0, fd);
    } else if (evutil_parse_sockaddr_port(address, (struct sockaddr *)&parsed, &size) == 0) {
        listener =
            evconnlistener_new_bind(base, NULL, NULL, flags, BACKLOG, (struct sockaddr *)&parsed, size);
    } else {
        errno = EINVAL;
    }
    if (listener)
        return listener;

    error_set(error, ERROR_DEVICE, "cannot serve /metrics on %s: %s%s",
              fd < 0 ? address : "the passed socket", strerror(errno),
              errno == EAFNOSUPPORT || errno == EPERM
                  ? "; the sandboxed service gets its port from ledctld-metrics.socket, not from the config"
                  : "");
    if (fd >= 0)
        close(fd);
    return NULL;
}

struct metrics_server *metrics_server_create(struct event_base *base, int fd, const char *address,
                                             const struct overview *overview, struct error *error)
{
    struct evconnlistener *listener = listen_on(base, fd, address, error);

    if (!listener)
        return NULL;

    struct metrics_server *server = xcalloc(1, sizeof(*server));
    server->overview = overview;
    server->listener = listener;
    server->http = evhttp_new(base);
    server->adopt = evtimer_new(base, on_adopt, server);
    LIST_INSERT_HEAD(&servers, server, link);
    if (!server->http || !server->adopt || !evhttp_bind_listener(server->http, listener)) {
        error_set(error, ERROR_DEVICE, "cannot serve /metrics: out of memory");
        evconnlistener_free(listener);
        metrics_server_destroy(server);
        return NULL;
    }
    evconnlistener_set_error_cb(listener, on_accept_error);
    evhttp_set_bevcb(server->http, on_accept, server);
    evhttp_set_gencb(server->http, on_request, server);
    evhttp_set_allowed_methods(server->http, EVHTTP_REQ_GET | EVHTTP_REQ_HEAD);
    evhttp_set_max_headers_size(server->http, HEADERS_MAX_BYTES);
    evhttp_set_max_body_size(server->http, 0);
    evhttp_set_timeout(server->http, TIMEOUT_S);
    return server;
}

void metrics_server_destroy(struct metrics_server *server)
{
    if (!server)
        return;
    LIST_REMOVE(server, link);
    if (server->http)
        evhttp_free(server->http);
    if (server->newcomer)
        bufferevent_decref(server->newcomer);
    if (server->adopt)
        event_free(server->adopt);
    free(server);
}
