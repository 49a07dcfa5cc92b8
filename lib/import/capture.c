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

int capture_place(struct capture *capture, const char *bus, const char *route, uint8_t address)
{
    struct place place = {.address = address};

    copy_printable(place.bus, sizeof(place.bus), bus_name(bus));
    copy_printable(place.route, sizeof(place.route), route);
    for (size_t i = 0; i < capture->place_count; i++)
        if (capture->places[i].address == address && strcmp(capture->places[i].bus, place.bus) == 0 &&
            strcmp(capture->places[i].route, place.route) == 0)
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

bool entry_has_register(const struct entry *entry)
{
    return entry->kind < ENTRY_BYTE;
}

bool capture_has_registers(const struct capture *capture)
{
    for (size_t i = 0; i < capture->entry_count; i++)
        if (entry_has_register(&capture->entries[i]))
            return true;
    return false;
}

bool is_mux_address(long address)
{
    return address >= 0x70 && address <= 0x77;
}

void capture_message(struct capture *capture, int place, const uint8_t *bytes, size_t length, bool then_reads)
{
    if (place == NOWHERE)
        return;
    const uint8_t address = capture->places[place].address;

    if (length == 1 && (!then_reads || is_mux_address(address)))
        capture_add(capture, (struct entry){.kind = then_reads ? ENTRY_POINTER : ENTRY_BYTE,
                                            .place = place,
                                            .value = bytes[0]});
    for (size_t i = 1; i < length; i++) {
        if (bytes[0] + i > REGISTER_SPACE) {
            capture_warning(
                capture, "left out: the end of this write to 0x%02x, which runs past register 0xff", address);
            return;
        }
        capture_add(capture, (struct entry){.kind = i == 1 ? ENTRY_WRITE : ENTRY_BURST,
                                            .place = place,
                                            .reg = (uint8_t)(bytes[0] + i - 1),
                                            .mask = 0xff,
                                            .value = bytes[i]});
    }
}

char *take_line(char **text)
{
    char *line = *text;
    char *end = line + strcspn(line, "\r\n");

    if (*line == '\0')
        return NULL;
    *text = end + (end[0] == '\r' && end[1] == '\n' ? 2 : *end != '\0');
    *end = '\0';
    return line;
}

/* A loop meets the same line many times. */
static bool is_told(const struct report *report, const char *text)
{
    for (size_t i = 0; i < report->count; i++) {
        const char *at = strstr(report->findings[i].text, text);

        if (at && strcmp(at, text) == 0)
            return true;
    }
    return false;
}

/* Findings quote the text, which may hold anything. */
static PRINTF_LIKE(4, 0) void add_finding(struct capture *capture, enum error_kind kind, const char *opening,
                                          const char *format, va_list args)
{
    char raw[ERROR_MESSAGE_SIZE];
    char text[ERROR_MESSAGE_SIZE];
    const size_t used = (size_t)snprintf(raw, sizeof(raw), "line %zu: %s", capture->line, opening);

    vsnprintf(raw + used, sizeof(raw) - used, format, args);
    copy_printable(text, sizeof(text), raw);
    if (is_told(capture->report, text))
        return;
    if (kind != ERROR_NONE)
        report_error(capture->report, kind, NULL, "%s", text);
    else if (capture->warning_count++ < CAPTURE_MAX_WARNINGS)
        report_warning(capture->report, NULL, "%s", text);
}

void capture_error(struct capture *capture, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    add_finding(capture, ERROR_INVALID, "", format, args);
    va_end(args);
}

void capture_warning(struct capture *capture, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    add_finding(capture, ERROR_NONE, "", format, args);
    va_end(args);
}

void capture_unfollowed(struct capture *capture, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    add_finding(capture, ERROR_NONE, "left out: ", format, args);
    va_end(args);
    capture->is_incomplete = true;
}

void capture_note_limit(struct capture *capture, const char *limit)
{
    if (capture->limit)
        return;
    capture->limit = limit;
    capture->limit_line = capture->line;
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
