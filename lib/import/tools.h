/* The commands that touch a bus, as scripts and shell traces both show them. */
#pragma once

#include "import/capture.h"
#include "import/words.h"

enum tool {
    TOOL_NONE,
    TOOL_READER, /* i2cget or i2cdetect */
    TOOL_DUMP,
    TOOL_SET,
    TOOL_TRANSFER,
    TOOL_MENTION, /* the command names i2cset or i2ctransfer, but does not plainly run it */
};

struct tool_call {
    enum tool tool;
    const char *name; /* the tool's, for messages */
    const struct words *words;
    size_t first; /* the index of its first argument */
};

/* A tool's arguments, sorted. */
struct operands {
    const char *list[WORDS_MAX];
    size_t count;
    const char *argument; /* of the one option that takes one */
};

/* tools.c */
struct tool_call tool_find(const struct words *words);
bool tool_writes(const struct tool_call *call);
/* Captures what a call does. It must be of a tool, and no mere mention. */
void tool_run(struct capture *capture, const struct tool_call *call);
/* Notes a write that is left out, because it may still have switched a multiplexer. */
void tool_skip(struct capture *capture, const struct tool_call *call);
/* The text after the first "i2cset" or "i2ctransfer", or NULL. */
const char *tool_name_end(const char *text, size_t length);
/* Whether the text has one of those two names with a space after it. */
bool tool_is_called_in(const char *text, size_t length);
/* Notes a command that sets a GPIO line, which may switch the bus to another chip. */
void tool_check_gpio(struct capture *capture, const struct words *words);
/* Warns if another command may write by itself, and returns whether it has. */
bool tool_check_other(struct capture *capture, const struct words *words);

/* As in C: 0x is hex, a leading 0 octal. Negative if it is no number. */
long tool_parse_number(const char *text);
/* Reports an error if the tool would refuse the number. */
bool tool_read_number(struct capture *capture, const char *tool, const char *text, const char *what, long max,
                      long *ret_number);
int tool_place(struct capture *capture, const char *bus, long address);

/* i2cset.c and i2ctransfer.c: every operand but the bus is known. */
void i2cset_read(struct capture *capture, struct operands *operands);
void i2ctransfer_read(struct capture *capture, struct operands *operands);
