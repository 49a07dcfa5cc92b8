/* Lines that wait to be sent. A notification exists once, however many outboxes hold it. */
#pragma once

#include "base/buffer.h"
#include "daemon/rpc/skim.h"

struct message {
    size_t references;
    size_t cost; /* the memory that each holder is charged for */
    bool is_notification;
    size_t length;
    char text[];
};

/* Joins the pieces. The caller holds one reference. */
struct message *message_create(const struct span *pieces, size_t count);
void message_release(struct message *message);

/* Start from {0}. */
struct outbox {
    struct buffer queue; /* of pointers to messages */
    size_t sent;         /* of the first message */
    size_t unsent;
    size_t notification_bytes;
    size_t cost;
};

/* Takes a reference of its own. */
void outbox_add(struct outbox *outbox, struct message *message);

/* Adds a line that is given in pieces. If it is long and nothing waits before it, only what the socket does
 * not take at once is copied. */
void outbox_add_line(struct outbox *outbox, int fd, const struct span *pieces, size_t count);
void outbox_move(struct outbox *to, struct outbox *from);

/* Sends what the socket takes without waiting. Fails with -EAGAIN if some is left. */
int outbox_send(struct outbox *outbox, int fd);

/* Drops every line of which nothing was sent. */
void outbox_cut(struct outbox *outbox);
void outbox_done(struct outbox *outbox);
