#include "daemon/rpc/outbox.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

enum {
    MESSAGES_AT_ONCE = 256
};

struct entry {
    struct message *message;
};

struct message *message_create(const struct span *pieces, size_t count)
{
    size_t size = sizeof(struct message);

    for (size_t i = 0; i < count; i++)
        size += pieces[i].length;

    struct message *message = xrealloc(NULL, size, 1);
    *message = (struct message){.references = 1, .cost = size};
    for (size_t i = 0; i < count; i++) {
        memcpy(message->text + message->length, pieces[i].text, pieces[i].length);
        message->length += pieces[i].length;
    }
    return message;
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

int outbox_send(struct outbox *outbox, int fd)
{
    while (outbox->unsent > 0) {
        struct iovec parts[MESSAGES_AT_ONCE];
        struct msghdr header = {.msg_iov = parts};
        size_t count = 0;
        size_t offered = 0;

        for (; count < message_count(outbox) && count < ARRAY_SIZE(parts); count++) {
            struct message *message = message_at(outbox, count);
            const size_t start = count == 0 ? outbox->sent : 0;

            parts[count] = (struct iovec){message->text + start, message->length - start};
            offered += parts[count].iov_len;
        }
        header.msg_iovlen = (uint16_t)count; /* The field is a size_t in glibc and an int in musl. */

        const ssize_t sent = sendmsg(fd, &header, MSG_NOSIGNAL | MSG_DONTWAIT);
        if (sent < 0)
            return errno == EINTR || errno == ENOBUFS || errno == ENOMEM ? -EAGAIN : -errno;
        mark_sent(outbox, (size_t)sent);
        if ((size_t)sent < offered)
            return -EAGAIN;
    }
    return 0;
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
