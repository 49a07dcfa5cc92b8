/* What people have today, to a profile: i2cdump output, a script of i2cset or i2ctransfer lines, a shell's or
 * the kernel's trace, or a list like "1E=8A". */
#pragma once

#include "files/profile.h"

/* Which device to take from a text that has several. */
struct import_filter {
    const char *bus; /* as the text names it, or with a route as in "1/0x70=0x02"; NULL for any */
    int address;     /* 7-bit; -1 for any that the chip can have */
};

/* Reads any bytes, and runs nothing. The filter may be NULL. Registers that the text does not give count as
 * holding their power-up values. The profile always compiles; warnings tell what it leaves out, and what
 * looks like a mistake. */
int import_text(const struct chip *chip, const char *text, size_t length, const struct import_filter *filter,
                struct profile *ret_profile, struct report *report);
