/* Files to UTF-8. The encodings are decoded here because iconv needs modules that small systems leave out. */
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "files/json.h"
#include "files/scan.h"

enum {
    FIRST_ROOM = 8192,
    WRITER_GRACE_MS = 500, /* for a FIFO's writer that was started together with us */
    PIPE_PATIENCE_S = 30,
};

struct encoding {
    const char *name;
    size_t unit; /* bytes */
    bool big_endian;
};

/* Windows-1252 is Latin-1 but for these, from 0x80. */
static const uint16_t windows_1252[] = {
    0x20ac, 0xfffd, 0x201a, 0x0192, 0x201e, 0x2026, 0x2020, 0x2021, 0x02c6, 0x2030, 0x0160,
    0x2039, 0x0152, 0xfffd, 0x017d, 0xfffd, 0xfffd, 0x2018, 0x2019, 0x201c, 0x201d, 0x2022,
    0x2013, 0x2014, 0x02dc, 0x2122, 0x0161, 0x203a, 0x0153, 0xfffd, 0x017e, 0x0178,
};

size_t utf8_encode(uint32_t codepoint, char *ret_bytes)
{
    static const uint8_t leads[] = {0, 0, 0xc0, 0xe0, 0xf0};
    const size_t length = codepoint < 0x80 ? 1 : codepoint < 0x800 ? 2 : codepoint < 0x10000 ? 3 : 4;

    for (size_t i = length - 1; i > 0; i--, codepoint >>= 6)
        ret_bytes[i] = (char)(0x80 | (codepoint & 0x3f));
    ret_bytes[0] = (char)(leads[length] | codepoint);
    return length;
}

static uint32_t unit_at(const char *bytes, const struct encoding *encoding)
{
    uint32_t unit = 0;

    for (size_t i = 0; i < encoding->unit; i++)
        unit = unit << 8 | (uint8_t)bytes[encoding->big_endian ? i : encoding->unit - 1 - i];
    return unit;
}

/* All our formats start with an ASCII character, so its zero bytes tell the encoding if no mark does. */
static const struct encoding *detect(const char *bytes, size_t size)
{
    static const struct encoding narrow = {"UTF-8", 1, false};
    static const struct encoding wide[] = {
        {"UTF-32", 4, false}, {"UTF-32", 4, true}, {"UTF-16", 2, false}, {"UTF-16", 2, true}};

    for (size_t i = 0; i < ARRAY_SIZE(wide); i++) {
        const uint32_t first = size >= wide[i].unit ? unit_at(bytes, &wide[i]) : 0;

        if (first == 0xfeff || (first >= '\t' && first < 0x7f))
            return &wide[i];
    }
    return &narrow;
}

/* Returns the bytes that the character takes, or 0 if it is broken. */
static size_t next_character(const char *bytes, size_t left, const struct encoding *encoding,
                             uint32_t *ret_codepoint)
{
    if (left < encoding->unit)
        return 0;
    const uint32_t unit = unit_at(bytes, encoding);

    *ret_codepoint = unit;
    if (encoding->unit == 1) {
        const size_t length = utf8_decode(bytes, left, ret_codepoint);

        if (length == 0 && unit >= 0x80 && unit < 0xa0)
            *ret_codepoint = windows_1252[unit - 0x80];
        return length > 0 ? length : 1;
    }
    if (encoding->unit == 2 && left >= 4 &&
        join_surrogates(unit, unit_at(bytes + 2, encoding), ret_codepoint))
        return 4;
    return unit > 0x10ffff || is_surrogate(unit) ? 0 : encoding->unit;
}

/* Western text has an accented letter here and there. Other code pages give runs of high bytes, and Shift JIS
 * puts backslashes among them. */
static bool looks_foreign(const char *bytes, size_t left)
{
    uint32_t codepoint;

    return left >= 3 && utf8_decode(bytes, left, &codepoint) == 0 &&
           (((uint8_t)bytes[1] >= 0x80 && (uint8_t)bytes[2] >= 0x80) ||
            (bytes[1] == '\\' && (uint8_t)bytes[2] >= 0x80));
}

static int decode(const char *bytes, size_t size, char **ret_text, size_t *ret_length, struct report *report)
{
    const struct encoding *encoding = detect(bytes, size);
    char *text = xrealloc(NULL, size + 1, 3);
    size_t length = 0;
    size_t line = 1;
    uint32_t previous = 0;
    bool warned = false;

    for (size_t at = 0; at < size;) {
        uint32_t c = 0;
        const size_t taken = next_character(bytes + at, size - at, encoding, &c);

        if (taken == 0 || c == 0) {
            free(text);
            if (taken == 0)
                return report_error(report, ERROR_INVALID, NULL, "line %zu: the %s text is broken or cut off",
                                    line, encoding->name);
            return report_error(report, ERROR_INVALID, NULL, "line %zu: a zero byte; this is not a text file",
                                line);
        }
        if (!warned && encoding->unit == 1 && looks_foreign(bytes + at, size - at)) {
            report_warning(report, NULL,
                           "line %zu: not UTF-8; read as Windows-1252, which may garble it; save it as UTF-8",
                           line);
            warned = true;
        }
        at += taken;

        const bool is_mark = c == 0xfeff && length == 0;
        const bool is_dos_end = c == 0x1a && at == size;
        if (!is_mark && !is_dos_end && !(c == '\n' && previous == '\r')) {
            length += utf8_encode(c == '\r' ? '\n' : c, text + length);
            line += c == '\r' || c == '\n';
        }
        previous = c;
    }
    text[length] = '\0';
    *ret_text = text;
    *ret_length = length;
    return 0;
}

static int cannot_read(struct report *report, const char *cause)
{
    return report_error(report, ERROR_INVALID, NULL, "cannot be read: %s", cause);
}

/* The caller frees *bytes, which this grows. Standard input may take as long as it likes. */
static int read_bytes(int fd, bool is_stdin, char **bytes, size_t *ret_size, struct report *report)
{
    const int64_t deadline_us = monotonic_us() + (int64_t)PIPE_PATIENCE_S * 1000000;

    for (size_t size = 0, room = 0; size <= TEXT_MAX_BYTES;) {
        struct pollfd wait = {.fd = fd, .events = POLLIN};

        if (size == room) {
            room = room ? 2 * room : FIRST_ROOM;
            *bytes = xrealloc(*bytes, room, 1);
        }
        (void)poll(&wait, 1, is_stdin ? -1 : WRITER_GRACE_MS);
        const ssize_t got = read(fd, *bytes + size, room - size);
        if (got == 0 && size == 0 && wait.revents == 0)
            return cannot_read(report, "it is a pipe that nothing writes to");
        if (got == 0) {
            *ret_size = size;
            return 0;
        }
        if (got < 0 && errno != EAGAIN && errno != EINTR)
            return cannot_read(report, strerror(errno));
        if (!is_stdin && monotonic_us() > deadline_us)
            return report_error(report, ERROR_INVALID, NULL, "cannot be read: it has not ended after %d s",
                                PIPE_PATIENCE_S);
        size += got > 0 ? (size_t)got : 0;
    }
    return report_error(report, ERROR_INVALID, NULL, "larger than the limit of 1 MiB");
}

static int read_path(const char *path, char **bytes, size_t *ret_size, struct report *report)
{
    struct stat status;

    /* Opening it by name fails if it is a socket, or another user's pipe. */
    if (is_standard_input(path))
        return read_bytes(STDIN_FILENO, true, bytes, ret_size, report);

    /* Look first: opening a device can already do something, such as arm a watchdog. */
    if (stat(path, &status) < 0)
        return cannot_read(report, strerror(errno));
    if (S_ISDIR(status.st_mode))
        return cannot_read(report, "it is a directory, not a file");
    if (!S_ISREG(status.st_mode) && !S_ISFIFO(status.st_mode))
        return cannot_read(report, "it is a device or a socket, not a file");

    const int fd = open(path, O_RDONLY | O_NONBLOCK | O_NOCTTY | O_CLOEXEC);
    if (fd < 0)
        return cannot_read(report, strerror(errno));
    const int r = read_bytes(fd, false, bytes, ret_size, report);
    close(fd);
    return r;
}

int text_read_file(const char *path, char **ret_text, size_t *ret_length, struct report *report)
{
    const char *outer = report_name_file(report, path);
    char *bytes = NULL;
    size_t size = 0;

    int r = read_path(path, &bytes, &size, report);
    if (r == 0)
        r = decode(bytes, size, ret_text, ret_length, report);
    free(bytes);
    report_name_file(report, outer);
    return r;
}
