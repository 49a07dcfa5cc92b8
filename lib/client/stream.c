#include "client/stream.h"

#include <errno.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/un.h>
#include <time.h>
#include <unistd.h>

enum {
    FIRST_BUFFER_BYTES = 16 * 1024,
    /* Far above the longest answer, which is the metrics of 1,024 devices. */
    LINE_MAX_BYTES = 64 * 1024 * 1024,
};

static int64_t now_us(void)
{
    struct timespec now;

    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

int64_t deadline_after(int timeout_ms)
{
    return timeout_ms < 0 ? INT64_MAX : now_us() + (int64_t)timeout_ms * 1000;
}

bool deadline_passed(int64_t deadline)
{
    return now_us() >= deadline;
}

/* As poll() takes it. */
static int milliseconds_left(int64_t deadline)
{
    if (deadline == INT64_MAX)
        return -1;

    const int64_t left_us = deadline - now_us();
    return left_us > 0 ? (int)((left_us + 999) / 1000) : 0;
}

/* A Unix socket with a full backlog cannot be polled for room: only the send time-out bounds the wait. */
static int connect_until(int fd, const struct sockaddr_un *address, int64_t deadline)
{
    for (;;) {
        const int left_ms = milliseconds_left(deadline);
        /* The extra microsecond keeps it from being zero, which means for ever. */
        const struct timeval timeout = {.tv_sec = left_ms / 1000, .tv_usec = left_ms % 1000 * 1000L + 1};

        if (left_ms >= 0 && setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof(timeout)) < 0)
            return -errno;
        if (connect(fd, (const struct sockaddr *)address, sizeof(*address)) == 0)
            return 0;
        if (errno != EINTR && errno != EAGAIN)
            return -errno;
        if (deadline_passed(deadline))
            return -ETIMEDOUT;
    }
}

int stream_open(struct stream *ret_stream, const char *path, int64_t deadline)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    const size_t length = strlen(path);

    /* An empty path would name an abstract socket, which any user can create. */
    if (length == 0)
        return -ENOENT;
    if (length >= sizeof(address.sun_path))
        return -ENAMETOOLONG;
    memcpy(address.sun_path, path, length + 1);

    const int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return -errno;
    const int r = connect_until(fd, &address, deadline);
    if (r < 0) {
        close(fd);
        return r;
    }
    *ret_stream = (struct stream){.fd = fd};
    return 0;
}

void stream_close(struct stream *stream)
{
    close(stream->fd);
    free(stream->buffer);
}

void stream_abandon(struct stream *stream)
{
    shutdown(stream->fd, SHUT_RDWR);
    stream->ended = true;
    stream->start = stream->scanned = stream->end = 0;
}

int stream_send(struct stream *stream, const char *data, size_t length, size_t *sent)
{
    const ssize_t count = send(stream->fd, data + *sent, length - *sent, MSG_DONTWAIT | MSG_NOSIGNAL);

    if (count >= 0)
        *sent += (size_t)count;
    else if (errno != EAGAIN && errno != EINTR)
        return errno == ECONNRESET ? -EPIPE : -errno;
    return 0;
}

static int make_room(struct stream *stream)
{
    if (stream->start > 0) {
        memmove(stream->buffer, stream->buffer + stream->start, stream->end - stream->start);
        stream->scanned -= stream->start;
        stream->end -= stream->start;
        stream->start = 0;
    }
    if (stream->end < stream->size)
        return 0;
    if (stream->size >= LINE_MAX_BYTES)
        return -EPROTO;

    const size_t size = stream->size ? 2 * stream->size : FIRST_BUFFER_BYTES;
    char *buffer = realloc(stream->buffer, size);
    if (!buffer)
        return -ENOMEM;
    stream->buffer = buffer;
    stream->size = size;
    return 0;
}

int stream_wait(struct stream *stream, bool sending, int64_t deadline)
{
    struct pollfd watched = {.fd = stream->fd, .events = sending ? POLLIN | POLLOUT : POLLIN};
    const int ready = poll(&watched, 1, milliseconds_left(deadline));

    if (ready <= 0)
        return ready < 0 ? -errno : -ETIMEDOUT;
    const int r = make_room(stream);
    if (r < 0)
        return r;

    const ssize_t count =
        recv(stream->fd, stream->buffer + stream->end, stream->size - stream->end, MSG_DONTWAIT);
    if (count > 0)
        stream->end += (size_t)count;
    else if (count == 0 || (errno != EAGAIN && errno != EINTR))
        stream->ended = true;
    return 0;
}

const char *stream_take_line(struct stream *stream, size_t *ret_length)
{
    if (stream->scanned == stream->end)
        return NULL;

    const char *line = stream->buffer + stream->start;
    char *newline = memchr(stream->buffer + stream->scanned, '\n', stream->end - stream->scanned);
    if (!newline) {
        stream->scanned = stream->end;
        return NULL;
    }
    *newline = '\0';
    *ret_length = (size_t)(newline - line);
    stream->start = stream->scanned = stream->start + *ret_length + 1;
    return line;
}
