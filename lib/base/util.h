/* Allocation, clocks and text: what every part needs and libc lacks. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
/* The compiler moves the code that leads to such a function out of the way, so a poll touches fewer pages. */
#define SELDOM __attribute__((cold))
#define PRINTF_LIKE(format_index, first_arg) __attribute__((format(printf, format_index, first_arg)))

/* These abort when memory runs out: all that a client can make grow is capped, and systemd restarts us. */
__attribute__((returns_nonnull)) void *xcalloc(size_t count, size_t size);
__attribute__((returns_nonnull)) void *xrealloc(void *old, size_t count, size_t size);
__attribute__((returns_nonnull)) char *xstrdup(const char *text);
__attribute__((returns_nonnull)) char *xasprintf(const char *format, ...) PRINTF_LIKE(1, 2);

/* Microseconds that stop during suspend, for deadlines, and ones that do not, for the age of a reading. */
int64_t monotonic_us(void);
int64_t boottime_us(void);
int64_t monotonic_ns(void);
double unix_seconds(void);
void sleep_us(int64_t duration_us);

/* Copies as much as fits, always terminated, and never ends inside a UTF-8 character. */
void copy_text(char *to, size_t size, const char *from);

/* Like copy_text(), for a terminal or a log line: control characters (C0, DEL, C1), direction overrides and
 * bytes that are not UTF-8 become \xNN. */
void copy_printable(char *to, size_t size, const char *from);

/* The length of the valid UTF-8 character at text, or 0. Overlong forms and surrogates are not valid. */
size_t utf8_decode(const char *text, size_t available, uint32_t *ret_codepoint);

/* Finds the valid name that a wrong one was probably meant to be. Start from {.word = typed}, offer each
 * valid name, and read .close. A name is close if it differs by a slip of the keys, by an ending or a group
 * that was left out, or by a known synonym. Show no hint without one: a wrong hint is worse than none. */
struct nearest {
    const char *word;
    const char *close; /* the best name if it is close, and otherwise NULL */
    const char *best;  /* the best name however far it is; NULL only if nothing was offered */
    size_t distance;   /* of the best name; one wrong letter counts 100 */
};
void nearest_offer(struct nearest *nearest, const char *candidate);
