/* Lines over a Unix socket, with deadlines. The library uses nothing of lib/base, which aborts when memory
 * runs out. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct stream {
    int fd;
    bool ended; /* nothing more will be read */
    char *buffer;
    size_t size;
    size_t start, scanned, end; /* unread bytes are start..end, and start..scanned has no newline */
};

/* Monotonic microseconds; INT64_MAX for a negative time-out. */
int64_t deadline_after(int timeout_ms);
bool deadline_passed(int64_t deadline);

int stream_open(struct stream *ret_stream, const char *path, int64_t deadline);
void stream_close(struct stream *stream);

/* Ends both directions, and forgets what is unread. */
void stream_abandon(struct stream *stream);

/* Sends what fits without waiting, and adds that to *sent. -EPIPE if the peer takes no more. */
int stream_send(struct stream *stream, const char *data, size_t length, size_t *sent);

/* Waits for input, or with `sending` also for room, and reads what has come. The end of the input only sets
 * .ended. Fails with -ETIMEDOUT, -EINTR, -ENOMEM, or -EPROTO for an endless line. */
int stream_wait(struct stream *stream, bool sending, int64_t deadline);

/* The next whole line, with a NUL for its newline and valid until the next wait; or NULL. */
const char *stream_take_line(struct stream *stream, size_t *ret_length);
