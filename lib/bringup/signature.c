#include "bringup/signature.h"

#include <errno.h>
#include <stdio.h>
#include <string.h>

/* The bits of .mask hold .value, or with .differs anything else. A row without a mask ends a table. */
struct mark {
    uint8_t reg;
    uint8_t mask;
    uint8_t value;
    bool differs;
};

// clang-format off
#define HOLDS(reg, value) {reg, 0xff, value, false}
#define ZEROS(reg, mask) {reg, mask, 0, false}

/* A shutdown temperature of code 0 would be -35 °C, so that row rules out memory that is filled with zeros. */
static const struct mark lds8160[] = {
    ZEROS(0x4a, 0xe0), {0x4a, 0x1f, 0, true}, ZEROS(0x4b, 0xc0), ZEROS(0xd0, 0xe0), ZEROS(0xd2, 0xe0),
    ZEROS(0x1c, 0xc0), ZEROS(0x1d, 0xc0), ZEROS(0x1e, 0x20), ZEROS(0x1f, 0x80), {0},
};

/* The reset register, and the unused bits above ten-bit and nine-bit codes. */
static const struct mark m08888[] = {
    ZEROS(0x62, 0xff), ZEROS(0x10, 0xfc), ZEROS(0x14, 0xfc), ZEROS(0x18, 0xfc), ZEROS(0x65, 0xfc),
    ZEROS(0x67, 0xfe), ZEROS(0x69, 0xfc), ZEROS(0x6b, 0xfe), ZEROS(0x6d, 0xfc), ZEROS(0x6f, 0xfe), {0},
};
static const struct mark m08889[] = {
    ZEROS(0x73, 0xff), ZEROS(0x10, 0xfc), ZEROS(0x14, 0xfc), ZEROS(0x18, 0xfc), ZEROS(0x76, 0xfc),
    ZEROS(0x7a, 0xfc), ZEROS(0x7c, 0xfe), ZEROS(0x7e, 0xfc), {0},
};

/* Reserved registers that power up with a value other than 0. */
static const struct mark m080x5[] = {
    HOLDS(0x08, 0xc8), HOLDS(0x10, 0x30), HOLDS(0x17, 0xc0), HOLDS(0x19, 0x03), {0},
};
// clang-format on

static const struct {
    const char *chip;
    const struct mark *marks;
} signatures[] = {
    {"lds8160", lds8160}, {"m08888", m08888}, {"m08889", m08889}, {"m08035", m080x5}, {"m08045", m080x5},
};

static int check_marks(const struct mark *marks, struct io *io, char *ret_seen, size_t size)
{
    for (const struct mark *mark = marks; mark->mask; mark++) {
        uint8_t value = 0;
        const int r = io->read(io, mark->reg, &value);

        if (r < 0)
            return r;
        if (((value & mark->mask) == mark->value) == mark->differs) {
            snprintf(ret_seen, size, "0x%02x in register 0x%02x", value, mark->reg);
            return -EMEDIUMTYPE;
        }
    }
    return 0;
}

int signature_check(const struct chip *chip, struct io *io, char *ret_seen, size_t size)
{
    for (size_t i = 0; i < ARRAY_SIZE(signatures); i++)
        if (strcmp(signatures[i].chip, chip->name) == 0)
            return check_marks(signatures[i].marks, io, ret_seen, size);
    return 0;
}
