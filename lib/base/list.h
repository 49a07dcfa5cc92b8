/* Intrusive lists, with the names and meanings of the BSD macros that queue(3) describes. They are defined
 * here because musl has no <sys/queue.h>. The macros evaluate their arguments more than once.
 *
 * Each element holds the next element, and the address of the pointer that points to the element itself. So
 * an element can be removed without a search, and the first element is no special case. */
#pragma once

#include <stddef.h>

/* A LIST grows at its front. A head that is filled with zeros is an empty list. */

#define LIST_HEAD(name, type)                                                                                \
    struct name {                                                                                            \
        struct type *first;                                                                                  \
    }

#define LIST_ENTRY(type)                                                                                     \
    struct {                                                                                                 \
        struct type *next;                                                                                   \
        struct type **pointer_to_self;                                                                       \
    }

#define LIST_INIT(head) ((head)->first = NULL)
#define LIST_FIRST(head) ((head)->first)
#define LIST_EMPTY(head) ((head)->first == NULL)
#define LIST_NEXT(item, link) ((item)->link.next)
#define LIST_FOREACH(item, head, link) for ((item) = (head)->first; (item); (item) = (item)->link.next)

#define LIST_INSERT_HEAD(head, item, link)                                                                   \
    do {                                                                                                     \
        (item)->link.next = (head)->first;                                                                   \
        (item)->link.pointer_to_self = &(head)->first;                                                       \
        if ((head)->first)                                                                                   \
            (head)->first->link.pointer_to_self = &(item)->link.next;                                        \
        (head)->first = (item);                                                                              \
    } while (0)

#define LIST_REMOVE(item, link)                                                                              \
    do {                                                                                                     \
        if ((item)->link.next)                                                                               \
            (item)->link.next->link.pointer_to_self = (item)->link.pointer_to_self;                          \
        *(item)->link.pointer_to_self = (item)->link.next;                                                   \
    } while (0)

/* A TAILQ also grows at its end. Its head must be initialised, and must not be copied or moved afterwards. */

#define TAILQ_HEAD(name, type)                                                                               \
    struct name {                                                                                            \
        struct type *first;                                                                                  \
        struct type **end; /* the address of the NULL that ends the queue */                                 \
    }

/* clang-format off */
#define TAILQ_HEAD_INITIALIZER(head) {NULL, &(head).first}
/* clang-format on */
#define TAILQ_ENTRY(type) LIST_ENTRY(type)
#define TAILQ_FIRST(head) LIST_FIRST(head)
#define TAILQ_EMPTY(head) LIST_EMPTY(head)
#define TAILQ_NEXT(item, link) LIST_NEXT(item, link)
#define TAILQ_FOREACH(item, head, link) LIST_FOREACH(item, head, link)

#define TAILQ_INIT(head)                                                                                     \
    do {                                                                                                     \
        (head)->first = NULL;                                                                                \
        (head)->end = &(head)->first;                                                                        \
    } while (0)

#define TAILQ_INSERT_HEAD(head, item, link)                                                                  \
    do {                                                                                                     \
        if (!(head)->first)                                                                                  \
            (head)->end = &(item)->link.next;                                                                \
        LIST_INSERT_HEAD(head, item, link);                                                                  \
    } while (0)

#define TAILQ_INSERT_TAIL(head, item, link)                                                                  \
    do {                                                                                                     \
        (item)->link.next = NULL;                                                                            \
        (item)->link.pointer_to_self = (head)->end;                                                          \
        *(head)->end = (item);                                                                               \
        (head)->end = &(item)->link.next;                                                                    \
    } while (0)

#define TAILQ_INSERT_BEFORE(successor, item, link)                                                           \
    do {                                                                                                     \
        (item)->link.next = (successor);                                                                     \
        (item)->link.pointer_to_self = (successor)->link.pointer_to_self;                                    \
        *(item)->link.pointer_to_self = (item);                                                              \
        (item)->link.next->link.pointer_to_self = &(item)->link.next;                                        \
    } while (0)

#define TAILQ_REMOVE(head, item, link)                                                                       \
    do {                                                                                                     \
        if (!(item)->link.next)                                                                              \
            (head)->end = (item)->link.pointer_to_self;                                                      \
        LIST_REMOVE(item, link);                                                                             \
    } while (0)

/* Moves every element of `from` to the end of `to`. */
#define TAILQ_CONCAT(to, from, link)                                                                         \
    do {                                                                                                     \
        if ((from)->first) {                                                                                 \
            (from)->first->link.pointer_to_self = (to)->end;                                                 \
            *(to)->end = (from)->first;                                                                      \
            (to)->end = (from)->end;                                                                         \
            TAILQ_INIT(from);                                                                                \
        }                                                                                                    \
    } while (0)
