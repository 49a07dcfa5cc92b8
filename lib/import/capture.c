#include "import/capture.h"

#include <ctype.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

enum {
    ENTRIES_AT_ONCE = 256
};

const char *bus_name(const char *bus)
{
    static const char node[] = "/dev/i2c-";

    return strncmp(bus, node, strlen(node)) == 0 ? bus + strlen(node) : bus;
}

int hex_digits(const char *text, size_t count)
{
    int value = 0;

    for (size_t i = 0; i < count; i++) {
        const int c = tolower((unsigned char)text[i]);

        if (!isxdigit(c))
            return -1;
        value = value * 16 + (isdigit(c) ? c - '0' : c - 'a' + 10);
    }
    return value;
}

static void refuse_more(struct capture *capture, int limit, const char *what)
{
    if (!capture->full)
        capture_error(capture, "more than %d %s; cut the file down to the chip's own", limit, what);
    capture->full = true;
}

int capture_place(struct capture *capture, const char *bus, uint8_t address)
{
    struct place place = {.address = address};

    copy_printable(place.bus, sizeof(place.bus), bus_name(bus));
    for (size_t i = 0; i < capture->place_count; i++)
        if (capture->places[i].address == address && strcmp(capture->places[i].bus, place.bus) == 0)
            return (int)i;
    if (capture->place_count == CAPTURE_MAX_PLACES) {
        refuse_more(capture, CAPTURE_MAX_PLACES, "devices");
        return NOWHERE;
    }
    capture->places[capture->place_count] = place;
    return (int)capture->place_count++;
}

void capture_add(struct capture *capture, struct entry entry)
{
    if (capture->entry_count == CAPTURE_MAX_ENTRIES) {
        refuse_more(capture, CAPTURE_MAX_ENTRIES, "register values");
        return;
    }
    if (capture->entry_count % ENTRIES_AT_ONCE == 0)
        capture->entries = xrealloc(capture->entries, capture->entry_count + ENTRIES_AT_ONCE, sizeof(entry));
    entry.line = capture->line;
    capture->entries[capture->entry_count++] = entry;
}

/* Findings quote the text, which may hold anything. */
static PRINTF_LIKE(3, 0) void add_finding(struct capture *capture, enum error_kind kind, const char *format,
                                          va_list args)
{
    char raw[ERROR_MESSAGE_SIZE];
    char text[ERROR_MESSAGE_SIZE];

    vsnprintf(raw, sizeof(raw), format, args);
    copy_printable(text, sizeof(text), raw);
    if (kind == ERROR_NONE)
        report_warning(capture->report, NULL, "line %zu: %s", capture->line, text);
    else
        report_error(capture->report, kind, NULL, "line %zu: %s", capture->line, text);
}

void capture_error(struct capture *capture, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    add_finding(capture, ERROR_INVALID, format, args);
    va_end(args);
}

void capture_warning(struct capture *capture, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    add_finding(capture, ERROR_NONE, format, args);
    va_end(args);
}

bool format_registers(const bool marked[REGISTER_SPACE], char *ret_text, size_t size)
{
    size_t used = 0;

    ret_text[0] = '\0';
    for (size_t reg = 0; reg < REGISTER_SPACE && used < size; reg++) {
        const bool first = reg == 0 || !marked[reg - 1];
        const bool last = reg + 1 == REGISTER_SPACE || !marked[reg + 1];
        const char *before = used > 0 ? ", " : "";

        if (marked[reg] && (first || last))
            used += (size_t)snprintf(ret_text + used, size - used, "%s0x%02zx", first ? before : "-", reg);
    }
    return used > 0;
}
