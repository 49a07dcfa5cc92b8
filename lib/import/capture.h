/* The register values that a text gives, in its order, and the readers that find them. None knows a chip. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/report.h"
#include "core/chip.h"
#include "import/import.h"

enum {
    BUS_NAME_SIZE = 64,
    ROUTE_SIZE = 160,
    CAPTURE_MAX_PLACES = 256,
    CAPTURE_MAX_ENTRIES = 65536,
    CAPTURE_MAX_WARNINGS = 100, /* leaves room in the report for those about the whole text */
    NOWHERE = -1,
};

/* The ways round what cannot be followed, to end a message with. */
#define KERNEL_TRACE_ADVICE                                                                                  \
    "record the kernel's i2c and smbus trace events while it runs, and import those; see ledctl(1)"
#define TRACE_ADVICE                                                                                         \
    "to import what a script really writes, run `BASH_XTRACEFD=7 bash -x SCRIPT 2>trace.txt 7>&2` on the "   \
    "board and import trace.txt; for any other program, " KERNEL_TRACE_ADVICE

/* Where a device sits. */
struct place {
    char bus[BUS_NAME_SIZE];
    char route[ROUTE_SIZE]; /* the remote host and the multiplexers' channels that lead to it, if any */
    uint8_t address;
};

enum entry_kind {
    ENTRY_WRITE,
    ENTRY_BURST, /* a later byte of a write of several, which relies on auto-increment */
    ENTRY_READ,
    ENTRY_FAILED_READ,
    /* These have no register. They matter only because they may switch a multiplexer. */
    ENTRY_BYTE,    /* a write of one byte, the value */
    ENTRY_POINTER, /* the same, just before a read */
    ENTRY_UNKNOWN_WRITE,
    ENTRY_GPIO,
};

struct entry {
    enum entry_kind kind;
    size_t line;
    int place; /* an index, or NOWHERE if the text does not say */
    uint8_t reg, mask, value;
    bool selects; /* it is taken for the choice of a multiplexer's channel */
};

struct capture {
    struct report *report;
    size_t line;           /* the one being read, from 1 */
    int dump_place;        /* of the rows that follow */
    int dump_next;         /* the lowest register that the next row of the same dump can start with */
    size_t commented_line; /* the first that reads "# i2cset ...", or 0 */
    struct place places[CAPTURE_MAX_PLACES];
    size_t place_count;
    struct entry *entries;
    size_t entry_count;
    bool full;
    char host[ROUTE_SIZE / 2]; /* how the present command reaches another machine, or "" */
    bool is_incomplete;        /* writes were left out that a trace would show */
    size_t warning_count;
    const char *limit; /* what first made a variable unknown by its size, or NULL */
    size_t limit_line;
};

/* capture.c */
int capture_place(struct capture *capture, const char *bus, const char *route, uint8_t address);
void capture_add(struct capture *capture, struct entry entry); /* at the present line */
/* The bytes of one I2C write: a register, and then values. */
void capture_message(struct capture *capture, int place, const uint8_t *bytes, size_t length,
                     bool then_reads);
bool capture_has_registers(const struct capture *capture);
bool entry_has_register(const struct entry *entry);
/* The PCA954x and TCA954x families answer at 0x70 to 0x77. */
bool is_mux_address(long address);
void capture_error(struct capture *capture, const char *format, ...) PRINTF_LIKE(2, 3);
void capture_warning(struct capture *capture, const char *format, ...) PRINTF_LIKE(2, 3);
/* Warns that writes are left out which a trace would show. */
void capture_unfollowed(struct capture *capture, const char *format, ...) PRINTF_LIKE(2, 3);
/* Notes that the present line exceeds a limit, to be told if a write is left out. */
void capture_note_limit(struct capture *capture, const char *limit);
/* Ends the first line of a text with a NUL and moves on to the next. NULL at the end. */
char *take_line(char **text);
/* "/dev/i2c-1" and "1" are one bus. */
const char *bus_name(const char *bus);
/* The value of exactly `count` hex digits, or -1. */
int hex_digits(const char *text, size_t count);

/* dump.c and pairs.c: these return whether the line was theirs. */
bool dump_read_line(struct capture *capture, const char *line);
bool pairs_read_line(struct capture *capture, const char *line, bool in_script);

/* The rows that follow are a new dump. */
void dump_begin(struct capture *capture, int place);

/* script.c: reads a whole text, which it changes, and offers each line to the two readers above first. */
void script_read(struct capture *capture, char *text);

/* xtrace.c and events.c: the same for a shell's trace and for the kernel's. */
bool xtrace_recognize(const char *text);
void xtrace_read(struct capture *capture, char *text);
bool events_recognize(const char *text);
void events_read(struct capture *capture, char *text);

/* devices.c: keeps the entries of one device, and those that name none. */
int devices_choose(const struct chip *chip, struct capture *capture, const struct import_filter *filter);

/* replay.c: what a chip holds after the entries, and which registers they gave. */
struct replay {
    struct regs regs;
    bool given[REGISTER_SPACE];
};
void replay_entries(const struct chip *chip, struct capture *capture, struct replay *ret_replay);

/* "0x00-0x03, 0x1e"; returns whether any is marked. */
bool format_registers(const bool marked[REGISTER_SPACE], char *ret_text, size_t size);
