/* The register values that a text gives, in its order, and the readers that find them. None knows a chip. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/report.h"
#include "core/chip.h"

enum {
    BUS_NAME_SIZE = 64,
    CAPTURE_MAX_PLACES = 256,
    CAPTURE_MAX_ENTRIES = 65536,
    NOWHERE = -1,
};

/* Where a device sits. */
struct place {
    char bus[BUS_NAME_SIZE];
    uint8_t address;
};

enum entry_kind {
    ENTRY_WRITE,
    ENTRY_BURST, /* a later byte of a write of several, which relies on auto-increment */
    ENTRY_READ,
    ENTRY_FAILED_READ,
};

struct entry {
    enum entry_kind kind;
    size_t line;
    int place; /* an index, or NOWHERE if the text does not say */
    uint8_t reg, mask, value;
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
};

/* capture.c */
int capture_place(struct capture *capture, const char *bus, uint8_t address);
void capture_add(struct capture *capture, struct entry entry); /* at the present line */
void capture_error(struct capture *capture, const char *format, ...) PRINTF_LIKE(2, 3);
void capture_warning(struct capture *capture, const char *format, ...) PRINTF_LIKE(2, 3);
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

/* i2cset.c: the arguments of one command, expanded. */
void i2cset_read(struct capture *capture, char *const *args, size_t count);
void i2cdump_read(struct capture *capture, char *const *args, size_t count);

/* replay.c: what a chip holds after the entries, and which registers they gave. */
struct replay {
    struct regs regs;
    bool given[REGISTER_SPACE];
};
void replay_entries(const struct chip *chip, struct capture *capture, struct replay *ret_replay);

/* "0x00-0x03, 0x1e"; returns whether any is marked. */
bool format_registers(const bool marked[REGISTER_SPACE], char *ret_text, size_t size);
