#include "base/util.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

static void *checked(void *pointer)
{
    if (!pointer) {
        fputs("out of memory\n", stderr);
        abort();
    }
    return pointer;
}

void *xcalloc(size_t count, size_t size)
{
    return checked(calloc(count ? count : 1, size ? size : 1));
}

void *xrealloc(void *old, size_t count, size_t size)
{
    return checked(reallocarray(old, count ? count : 1, size ? size : 1));
}

char *xstrdup(const char *text)
{
    return checked(strdup(text));
}

char *xasprintf(const char *format, ...)
{
    char *text = NULL;
    va_list args;

    va_start(args, format);
    const int length = vasprintf(&text, format, args);
    va_end(args);
    return checked(length < 0 ? NULL : text);
}

static int64_t clock_ns(clockid_t clock)
{
    struct timespec now;

    clock_gettime(clock, &now);
    return (int64_t)now.tv_sec * 1000000000 + now.tv_nsec;
}

static int64_t clock_us(clockid_t clock)
{
    return clock_ns(clock) / 1000;
}

int64_t monotonic_ns(void)
{
    return clock_ns(CLOCK_MONOTONIC);
}

int64_t monotonic_us(void)
{
    return clock_us(CLOCK_MONOTONIC);
}

int64_t boottime_us(void)
{
    return clock_us(CLOCK_BOOTTIME);
}

double unix_seconds(void)
{
    return (double)clock_us(CLOCK_REALTIME) / 1e6;
}

void sleep_us(int64_t duration_us)
{
    struct timespec left = {.tv_sec = (time_t)(duration_us / 1000000),
                            .tv_nsec = (long)(duration_us % 1000000) * 1000};

    while (duration_us > 0 && nanosleep(&left, &left) < 0 && errno == EINTR)
        continue;
}

size_t utf8_decode(const char *text, size_t available, uint32_t *ret_codepoint)
{
    static const uint32_t smallest[] = {0, 0, 0x80, 0x800, 0x10000};
    const uint8_t *bytes = (const uint8_t *)text;

    if (available == 0 || (bytes[0] >= 0x80 && bytes[0] < 0xc0) || bytes[0] >= 0xf8)
        return 0;
    const size_t length = bytes[0] < 0x80 ? 1 : bytes[0] < 0xe0 ? 2 : bytes[0] < 0xf0 ? 3 : 4;
    if (length > available)
        return 0;

    uint32_t codepoint = length == 1 ? bytes[0] : bytes[0] & (0x7fU >> length);
    for (size_t i = 1; i < length; i++) {
        if ((bytes[i] & 0xc0) != 0x80)
            return 0;
        codepoint = codepoint << 6 | (bytes[i] & 0x3fU);
    }
    if (codepoint < smallest[length] || codepoint > 0x10ffff || (codepoint >= 0xd800 && codepoint < 0xe000))
        return 0;
    *ret_codepoint = codepoint;
    return length;
}

void copy_text(char *to, size_t size, const char *from)
{
    size_t length = strnlen(from, size - 1);
    size_t start = length;
    uint32_t codepoint;

    /* The last character may have been cut here, or earlier by snprintf(). */
    while (start > 0 && length - start < 3 && ((uint8_t)from[start - 1] & 0xc0) == 0x80)
        start--;
    if (start > 0 && (uint8_t)from[start - 1] >= 0xc0 &&
        utf8_decode(from + start - 1, length - start + 1, &codepoint) == 0)
        length = start - 1;
    memmove(to, from, length);
    to[length] = '\0';
}

static bool is_printable(uint32_t c)
{
    return c >= 0x20 && !(c >= 0x7f && c < 0xa0) && !(c >= 0x2028 && c <= 0x202e) &&
           !(c >= 0x2066 && c <= 0x2069);
}

void copy_printable(char *to, size_t size, const char *from)
{
    size_t used = 0;

    for (size_t left = strlen(from); left > 0;) {
        uint32_t codepoint = 0;
        size_t length = utf8_decode(from, left, &codepoint);
        const bool plain = length > 0 && is_printable(codepoint);

        if (used + (plain ? length : 4) >= size)
            break;
        if (plain) {
            memcpy(to + used, from, length);
            used += length;
        } else {
            length = 1;
            used += (size_t)snprintf(to + used, size - used, "\\x%02x", (uint8_t)*from);
        }
        from += length;
        left -= length;
    }
    to[used] = '\0';
}
