#include "daemon/rpc/outbox.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

enum {
    PIECES_AT_ONCE = 256,
    LONG_LINE_BYTES = 32 * 1024,
};

struct entry {
    struct message *message;
};

static size_t total_length(const struct span *pieces, size_t count)
{
    size_t length = 0;

    for (size_t i = 0; i < count; i++)
        length += pieces[i].length;
    return length;
}

/* The joined pieces without their first bytes. */
static struct message *join_from(const struct span *pieces, size_t count, size_t start)
{
    const size_t size = sizeof(struct message) + total_length(pieces, count) - start;
    struct message *message = xrealloc(NULL, size, 1);

    *message = (struct message){.references = 1, .cost = size};
    for (size_t i = 0; i < count; i++) {
        const size_t skipped = start < pieces[i].length ? start : pieces[i].length;

        memcpy(message->text + message->length, pieces[i].text + skipped, pieces[i].length - skipped);
        message->length += pieces[i].length - skipped;
        start -= skipped;
    }
    return message;
}

struct message *message_create(const struct span *pieces, size_t count)
{
    return join_from(pieces, count, 0);
}

void message_release(struct message *message)
{
    if (--message->references == 0)
        free(message);
}

static size_t message_count(const struct outbox *outbox)
{
    return outbox->queue.length / sizeof(struct entry);
}

static struct message *message_at(const struct outbox *outbox, size_t index)
{
    struct entry entry;

    memcpy(&entry, outbox->queue.data + index * sizeof(entry), sizeof(entry));
    return entry.message;
}

void outbox_add(struct outbox *outbox, struct message *message)
{
    const struct entry entry = {message};

    message->references++;
    buffer_add(&outbox->queue, &entry, sizeof(entry));
    outbox->unsent += message->length;
    outbox->notification_bytes += message->is_notification ? message->length : 0;
    outbox->cost += message->cost + sizeof(entry);
}

static void remove_first(struct outbox *outbox)
{
    struct message *message = message_at(outbox, 0);

    outbox->unsent -= message->length - outbox->sent;
    outbox->notification_bytes -= message->is_notification ? message->length : 0;
    outbox->cost -= message->cost + sizeof(struct entry);
    outbox->sent = 0;
    buffer_consume(&outbox->queue, sizeof(struct entry));
    message_release(message);
}

void outbox_move(struct outbox *to, struct outbox *from)
{
    for (size_t i = 0; i < message_count(from); i++)
        outbox_add(to, message_at(from, i));
    outbox_done(from);
}

static void mark_sent(struct outbox *outbox, size_t length)
{
    while (length > 0) {
        const size_t left = message_at(outbox, 0)->length - outbox->sent;

        if (length < left) {
            outbox->sent += length;
            outbox->unsent -= length;
            return;
        }
        length -= left;
        remove_first(outbox);
    }
}

/* Returns how many bytes the socket took, or a negative errno. */
static ssize_t offer(int fd, const struct span *pieces, size_t count)
{
    struct iovec parts[PIECES_AT_ONCE];
    /* msg_iovlen is a size_t in glibc and an int in musl. */
    const struct msghdr header = {.msg_iov = parts, .msg_iovlen = (uint16_t)count};

    for (size_t i = 0; i < count; i++) {
        /* An iovec serves for reading too, so it has no const. */
        const union {
            const char *text;
            void *base;
        } piece = {pieces[i].text};

        parts[i] = (struct iovec){piece.base, pieces[i].length};
    }
    const ssize_t sent = sendmsg(fd, &header, MSG_NOSIGNAL | MSG_DONTWAIT);
    if (sent < 0)
        return errno == EINTR || errno == ENOBUFS || errno == ENOMEM ? -EAGAIN : -errno;
    return sent;
}

int outbox_send(struct outbox *outbox, int fd)
{
    while (outbox->unsent > 0) {
        struct span pieces[PIECES_AT_ONCE];
        size_t count = 0;

        for (; count < message_count(outbox) && count < ARRAY_SIZE(pieces); count++) {
            const struct message *message = message_at(outbox, count);
            const size_t start = count == 0 ? outbox->sent : 0;

            pieces[count] = (struct span){message->text + start, message->length - start};
        }
        const size_t offered = total_length(pieces, count);
        const ssize_t sent = offer(fd, pieces, count);
        if (sent < 0)
            return (int)sent;
        mark_sent(outbox, (size_t)sent);
        if ((size_t)sent < offered)
            return -EAGAIN;
    }
    return 0;
}

/* Returns how many bytes have gone. A failure shows again when the rest is sent. */
static size_t send_directly(int fd, const struct span *pieces, size_t count)
{
    size_t total = 0;

    for (size_t first = 0; first < count; first += PIECES_AT_ONCE) {
        const size_t some = count - first < PIECES_AT_ONCE ? count - first : PIECES_AT_ONCE;
        const ssize_t sent = offer(fd, pieces + first, some);

        total += sent > 0 ? (size_t)sent : 0;
        if (sent < (ssize_t)total_length(pieces + first, some))
            break;
    }
    return total;
}

void outbox_add_line(struct outbox *outbox, int fd, const struct span *pieces, size_t count)
{
    const size_t length = total_length(pieces, count);
    const size_t sent =
        length >= LONG_LINE_BYTES && outbox->unsent == 0 ? send_directly(fd, pieces, count) : 0;
    /* The rest begins with the last byte that has gone, which shows outbox_cut() that the line is begun. */
    const size_t overlap = sent > 0;

    if (sent == length)
        return;
    struct message *rest = join_from(pieces, count, sent - overlap);
    outbox_add(outbox, rest);
    mark_sent(outbox, overlap);
    message_release(rest);
}

void outbox_cut(struct outbox *outbox)
{
    struct outbox rest = {0};

    if (outbox->sent > 0) {
        outbox_add(&rest, message_at(outbox, 0));
        mark_sent(&rest, outbox->sent);
    }
    outbox_done(outbox);
    *outbox = rest;
}

void outbox_done(struct outbox *outbox)
{
    for (size_t i = 0; i < message_count(outbox); i++)
        message_release(message_at(outbox, i));
    buffer_done(&outbox->queue);
    *outbox = (struct outbox){0};
}
