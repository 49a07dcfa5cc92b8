/* The operands of i2cset, read as that program reads them. */
#include <ctype.h>
#include <string.h>

#include "import/tools.h"

enum {
    MAX_BLOCK = 32
};

/* Takes a mode, with or without its p for PEC, off the end. */
static char take_mode(struct operands *operands)
{
    const char *last = operands->list[operands->count - 1];
    const char mode = (char)tolower((unsigned char)last[0]);

    if (operands->count == 3 || mode == '\0' || !strchr("bwisc", mode) ||
        (last[1] != '\0' && strcmp(last + 1, "p") != 0))
        return 'b';
    operands->count--;
    return mode;
}

static void add_values(struct capture *capture, const struct operands *operands, char mode,
                       struct entry entry)
{
    const size_t count = operands->count - 3;
    const size_t width = mode == 'w' ? 2 : 1;
    const long max = mode == 'w' ? 0xffff : 0xff;
    long mask = max;
    long value;

    if (count > (mode == 'i' ? MAX_BLOCK : 1)) {
        capture_error(capture, "i2cset takes one value, or up to %d before the mode i; \"%.40s\" is too much",
                      MAX_BLOCK, operands->list[operands->count - 1]);
        return;
    }
    if (operands->argument && (mode == 'i' || tool_parse_number(operands->argument) == 0)) {
        capture_error(capture, "i2cset refuses a mask that is 0 or goes with a block");
        return;
    }
    if (entry.reg + count * width > REGISTER_SPACE) {
        capture_error(capture, "this write runs past register 0xff");
        return;
    }
    if (operands->argument && !tool_read_number(capture, "i2cset", operands->argument, "mask", max, &mask))
        return;
    for (size_t i = 0;
         i < count && tool_read_number(capture, "i2cset", operands->list[3 + i], "value", max, &value); i++) {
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

void i2cset_read(struct capture *capture, struct operands *operands)
{
    long address;
    long reg;

    if (operands->count < 3) {
        capture_error(capture,
                      "i2cset needs a bus, an address, a register and a value; this line is cut off");
        return;
    }
    const char mode = take_mode(operands);
    if (!tool_read_number(capture, "i2cset", operands->list[1], "address", 0x7f, &address) ||
        !tool_read_number(capture, "i2cset", operands->list[2], "register", 0xff, &reg))
        return;

    const int place = tool_place(capture, operands->list[0], address);
    const bool is_one_byte = operands->count == 3 || mode == 'c';

    if (is_one_byte)
        capture_message(capture, place, &(uint8_t){(uint8_t)reg}, 1, false);
    if (is_one_byte && is_mux_address(address))
        return;
    if (is_one_byte)
        capture_warning(capture,
                        "left out: without a value, this only points 0x%02lx at its register 0x%02lx",
                        address, reg);
    else if (mode == 's')
        capture_warning(capture,
                        "left out: an SMBus block (mode s) sends its length first, which these chips "
                        "would store in register 0x%02lx; mode i is probably meant",
                        reg);
    else
        add_values(capture, operands, mode,
                   (struct entry){.kind = ENTRY_WRITE, .place = place, .reg = (uint8_t)reg});
}
