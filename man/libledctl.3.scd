libledctl(3)

# NAME

libledctl - call ledctld and follow its events from C

# SYNOPSIS

```
#include <ledctl.h>

int ledctl_connect(const char *path, int timeout_ms,
                   struct ledctl **ret_connection);
void ledctl_close(struct ledctl *connection);

int ledctl_call(struct ledctl *connection, const char *method,
                const char *params, int timeout_ms, char **ret_result);
int ledctl_receive(struct ledctl *connection, int timeout_ms,
                   char **ret_method, char **ret_params);
int ledctl_get_fd(struct ledctl *connection);

const char *ledctl_error_kind(const struct ledctl *connection);
const char *ledctl_error_message(const struct ledctl *connection);
int ledctl_error_code(const struct ledctl *connection);
const char *ledctl_error_json(const struct ledctl *connection);

const char *ledctl_default_socket(void);
const char *ledctl_version(void);
```

Build with *$(pkg-config --cflags --libs libledctl)*.

# DESCRIPTION

libledctl speaks the protocol of *ledctl-protocol*(7). JSON passes in and out as
UTF-8 text, so any parser will do. No function raises a signal, prints or exits.
A time-out is in milliseconds, and a negative one means no time limit. One
thread at a time may use a connection; separate connections share nothing.

*ledctl_connect*() connects to the socket at _path_. If _path_ is NULL, it uses
*ledctl_default_socket*(), which is *$LEDCTL_SOCKET* or else
/run/ledctl/ledctl.sock. A set-user-ID program ignores the variable.
*ledctl_close*() frees the connection, and accepts NULL.

*ledctl_call*() sends a request and waits for its answer. A signal does not
interrupt it. _params_ is the text of a JSON object, or NULL. The caller frees
the result's text with *free*(3), or passes NULL for _ret_result_.

*ledctl_receive*() takes the next notification. After a call of *subscribe* its
method is *event*, and after *trace* it is *transfer*. The caller frees both
texts, or passes NULL for either. Notifications that come during a call are
kept, up to 4 MiB. The daemon drops a subscriber that does not read.

*ledctl_get_fd*() returns a descriptor for *poll*(2) or an event loop. It is
readable whenever *ledctl_receive*() has something to return, even if that came
during a call. When it is readable, call *ledctl_receive*() with a time-out
of 0. That may still time out, if only a part of a notification has arrived.
Never read or close the descriptor.

After *-EREMOTEIO*, *ledctl_error_kind*() gives the error's kind for programs
(such as *limit*), *ledctl_error_message*() its text for people,
*ledctl_error_code*() its JSON-RPC
code and *ledctl_error_json*() the whole object. The texts last until the next
call or receive. Without such an error they are empty, and the code is 0.

*ledctl_version*() returns the library's version, such as "0.1.0".

# RETURN VALUE

A function that can fail returns a negative errno, and then leaves its _ret\__
arguments untouched. Otherwise it returns 0, or for *ledctl_get_fd*() the
descriptor.

*-ENOENT*, *-ECONNREFUSED*
	No daemon listens at the path.

*-EACCES*, *-ENAMETOOLONG*
	The socket is out of the caller's reach, or its path is over 107 bytes.

*-EREMOTEIO*
	The daemon refused the request or failed at it. It may also have refused or
	dropped the whole connection, and then the next call gives *-ECONNRESET*.

*-ETIMEDOUT*
	Nothing came in time. A request may still take effect; its late answer is
	dropped, and the connection stays usable. Only a request that could not
	even be sent in full ends the connection.

*-EINTR*
	A signal handler ran during *ledctl_receive*().

*-ENOBUFS*
	More notifications came during calls than can be kept, and the oldest were
	dropped. The rest follow, and the method *events* fetches lost events.

*-ECONNRESET*, *-EPROTO*
	The daemon has gone, or the program that answers is not ledctld. Notifications
	that came before can still be received. Close the connection and make a new
	one.

*-EINVAL*
	An argument is NULL that must not be, or _params_ is not a JSON object.
	Nothing was sent.

*-ENOMEM*
	Memory ran out.

# EXAMPLE

This dims the device *panel*, and prints the first event that follows.

```
#include <errno.h>
#include <ledctl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int main(void)
{
    const char *dim = "{\\"device\\": \\"panel\\","
                      " \\"settings\\": {\\"a.current_ma\\": 5}}";
    struct ledctl *daemon = NULL;
    char *event = NULL;

    int r = ledctl_connect(NULL, 1000, &daemon);
    if (r == 0)
        r = ledctl_call(daemon, "subscribe", NULL, 5000, NULL);
    if (r == 0)
        r = ledctl_call(daemon, "set", dim, 5000, NULL);
    if (r == 0)
        r = ledctl_receive(daemon, 5000, NULL, &event);

    if (r == 0)
        puts(event);
    else if (r == -EREMOTEIO)
        fprintf(stderr, "%s: %s\\n", ledctl_error_kind(daemon),
                ledctl_error_message(daemon));
    else
        fprintf(stderr, "%s\\n", strerror(-r));
    free(event);
    ledctl_close(daemon);
    return r == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
```

# SEE ALSO

*ledctl*(1), *ledctl-protocol*(7), *ledctld*(8)
