/* libledctl: talks to ledctld. See libledctl(3), and ledctl-protocol(7) for the methods.
 *
 * A function that can fail returns 0 or a negative errno, and leaves its ret_ arguments untouched when it
 * fails. None raises a signal, prints or exits. JSON passes in and out as UTF-8 text, so any parser will do.
 * A time-out is in milliseconds; a negative one never ends. One thread at a time may use a connection. */
#ifndef LEDCTL_H
#define LEDCTL_H

#ifdef __cplusplus
extern "C" {
#endif

struct ledctl;

/* The library's version, such as "0.1.0". */
const char *ledctl_version(void);

/* $LEDCTL_SOCKET, or else the system's socket. Valid until the environment changes. */
const char *ledctl_default_socket(void);

/* Connects to the socket at `path`, or (NULL) the default one. -ENOENT and -ECONNREFUSED mean that no daemon
 * is there; -EACCES, -ENAMETOOLONG and -ETIMEDOUT mean what they say. */
int ledctl_connect(const char *path, int timeout_ms, struct ledctl **ret_connection);

/* Accepts NULL. */
void ledctl_close(struct ledctl *connection);

/* Calls a method with `params`, the text of a JSON object or NULL, and waits for the answer. *ret_result
 * gets the result's text, for the caller to free(); ret_result may be NULL. Notifications that come
 * meanwhile are kept for ledctl_receive(). A signal does not end the wait.
 *
 *   -EREMOTEIO   The daemon refused or failed: see ledctl_error_kind() and its kin.
 *   -ETIMEDOUT   The request may still take effect. Its late answer will be dropped.
 *   -ECONNRESET  The connection has ended, and only ledctl_close() is left to do.
 *   -EPROTO      What answers is no ledctld. The connection has ended.
 *   -EINVAL      `params` is not a JSON object. Nothing was sent. */
int ledctl_call(struct ledctl *connection, const char *method, const char *params, int timeout_ms,
                char **ret_result);

/* Takes the next notification: after a call of "subscribe" its method is "event", and after "trace" it is
 * "transfer". The caller frees both texts with free(); either ret_ argument may be NULL.
 *
 *   -ETIMEDOUT   None came in time. With a time-out of 0: none is waiting.
 *   -EINTR       A signal handler ran.
 *   -ENOBUFS     More came during calls than can be kept, and the oldest were dropped. The rest follow.
 *   -EREMOTEIO   The daemon dropped this connection, and said why.
 *   -ECONNRESET, -EPROTO as above, once every notification has been taken. */
int ledctl_receive(struct ledctl *connection, int timeout_ms, char **ret_method, char **ret_params);

/* A descriptor for poll() and its kin, or a negative errno. It is readable whenever ledctl_receive() has
 * something to return, even if that came during a call. The connection owns it: never read or close it. */
int ledctl_get_fd(struct ledctl *connection);

/* The daemon's error, if the latest ledctl_call() or ledctl_receive() gave -EREMOTEIO; otherwise "" or 0.
 * The texts last until the next of those calls. */
const char *ledctl_error_kind(const struct ledctl *connection);    /* "limit"...; "" if it has none */
const char *ledctl_error_message(const struct ledctl *connection); /* for people */
int ledctl_error_code(const struct ledctl *connection);            /* JSON-RPC's */
const char *ledctl_error_json(const struct ledctl *connection);    /* the whole error object */

#ifdef __cplusplus
}
#endif

#endif
