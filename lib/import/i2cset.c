/* The command lines of i2cset and i2cdump, read as those programs read them. */
#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "import/capture.h"
#include "import/words.h"

enum {
    MAX_BLOCK = 32
};

struct call {
    const char *operands[WORDS_MAX];
    size_t count;
    const char *argument; /* of the one option that takes one */
};

/* Returns the first option that the program would refuse, or NULL. */
static const char *split_options(char *const *args, size_t count, const char *flags, char with_argument,
                                 struct call *call)
{
    for (size_t i = 0; i < count; i++) {
        if (args[i][0] != '-') {
            call->operands[call->count++] = args[i];
            continue;
        }
        const char *rest = args[i] + 1 + strspn(args[i] + 1, flags);

        if (*rest == with_argument && rest[1] != '\0')
            call->argument = rest + 1;
        else if (*rest == with_argument && i + 1 < count)
            call->argument = args[++i];
        else if (*rest != '\0')
            return args[i];
    }
    return NULL;
}

/* As in C: 0x is hex, a leading 0 octal. Negative if it is no number. */
static long parse_number(const char *text)
{
    char *end;
    const long number = strtol(text, &end, 0);

    return end == text || *end != '\0' ? -1 : number;
}

static bool read_number(struct capture *capture, const char *text, const char *what, long max,
                        long *ret_number)
{
    *ret_number = parse_number(text);
    if (*ret_number < 0) {
        capture_error(capture, "the %s \"%.40s\" is not a number that i2cset takes: decimal, or hex after 0x",
                      what, text);
        return false;
    }
    if (*ret_number > max) {
        capture_error(capture, "the %s %.40s is above 0x%lx, so i2cset refuses it%s", what, text, max,
                      max == 0x7f ? "; it takes 7-bit addresses, half of a datasheet's 8-bit ones" : "");
        return false;
    }
    if (text[0] == '0' && isdigit((unsigned char)text[1]) && *ret_number > 7)
        capture_warning(capture, "i2cset reads the %s %.40s as octal, 0x%02lx, and so does this import", what,
                        text, *ret_number);
    return true;
}

/* Takes a mode, with or without its p for PEC, off the end. */
static char take_mode(struct call *call)
{
    const char *last = call->operands[call->count - 1];
    const char mode = (char)tolower((unsigned char)last[0]);

    if (call->count == 3 || mode == '\0' || !strchr("bwisc", mode) ||
        (last[1] != '\0' && strcmp(last + 1, "p") != 0))
        return 'b';
    call->count--;
    return mode;
}

static void add_values(struct capture *capture, const struct call *call, char mode, struct entry entry)
{
    const size_t count = call->count - 3;
    const size_t width = mode == 'w' ? 2 : 1;
    const long max = mode == 'w' ? 0xffff : 0xff;
    long mask = max;
    long value;

    if (count > (mode == 'i' ? MAX_BLOCK : 1)) {
        capture_error(capture, "i2cset takes one value, or up to %d before the mode i; \"%.40s\" is too much",
                      MAX_BLOCK, call->operands[call->count - 1]);
        return;
    }
    if (call->argument && (mode == 'i' || parse_number(call->argument) == 0)) {
        capture_error(capture, "i2cset refuses a mask that is 0 or goes with a block");
        return;
    }
    if (entry.reg + count * width > REGISTER_SPACE) {
        capture_error(capture, "this write runs past register 0xff");
        return;
    }
    if (call->argument && !read_number(capture, call->argument, "mask", max, &mask))
        return;
    for (size_t i = 0; i < count && read_number(capture, call->operands[3 + i], "value", max, &value); i++) {
        /* A word goes out with its low byte first. */
        for (size_t byte = 0; byte < width; byte++) {
            entry.mask = (uint8_t)(mask >> 8 * byte);
            entry.value = (uint8_t)(value >> 8 * byte);
            capture_add(capture, entry);
            entry.kind = ENTRY_BURST;
            entry.reg++;
        }
    }
}

static bool needs_shell(const struct call *call)
{
    /* The bus is only a name here, so it need not be known. */
    for (size_t i = 1; i < call->count; i++)
        if (strchr(call->operands[i], WORD_UNKNOWN))
            return true;
    return call->argument && strchr(call->argument, WORD_UNKNOWN);
}

static int place_of(struct capture *capture, const char *bus, long address)
{
    char name[WORDS_TEXT_SIZE];
    size_t used = 0;

    /* One that is unknown goes by its label, so that two are never taken for one. */
    for (; *bus && used + 1 < sizeof(name); bus++)
        if (*bus != WORD_UNKNOWN)
            name[used++] = *bus;
    name[used] = '\0';
    return capture_place(capture, name, (uint8_t)address);
}

void i2cset_read(struct capture *capture, char *const *args, size_t count)
{
    struct call call = {0};
    const char *refused = split_options(args, count, "fyraVh", 'm', &call);
    long address;
    long reg;

    if (refused) {
        capture_error(capture, "i2cset has no option \"%.40s\", or its argument is missing", refused);
        return;
    }
    if (call.count == 0)
        return;
    if (needs_shell(&call) || (call.count < 3 && strchr(call.operands[0], WORD_UNKNOWN))) {
        capture_warning(capture, "left out: only running the script would tell what this writes; replace "
                                 "its arithmetic, command output or unknown variable by the value");
        return;
    }
    if (call.count < 3) {
        capture_error(capture,
                      "i2cset needs a bus, an address, a register and a value; this line is cut off");
        return;
    }
    const char mode = take_mode(&call);
    if (!read_number(capture, call.operands[1], "address", 0x7f, &address) ||
        !read_number(capture, call.operands[2], "register", 0xff, &reg))
        return;

    if (call.count == 3 || mode == 'c')
        capture_warning(capture,
                        "left out: without a value, this only points 0x%02lx at its register 0x%02lx",
                        address, reg);
    else if (mode == 's')
        capture_warning(capture,
                        "left out: an SMBus block (mode s) sends its length first, which these chips "
                        "would store in register 0x%02lx; mode i is probably meant",
                        reg);
    else
        add_values(capture, &call, mode,
                   (struct entry){.kind = ENTRY_WRITE,
                                  .place = place_of(capture, call.operands[0], address),
                                  .reg = (uint8_t)reg});
}

void i2cdump_read(struct capture *capture, char *const *args, size_t count)
{
    struct call call = {0};
    const bool complete = !split_options(args, count, "fya", 'r', &call) && call.count >= 2;
    const long address = complete ? parse_number(call.operands[1]) : -1;

    dump_begin(capture,
               address >= 0 && address <= 0x7f ? place_of(capture, call.operands[0], address) : NOWHERE);
}
