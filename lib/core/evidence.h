/* What a driver tells the daemon so that it can check, on the chip itself, what it believes of the chip. */
#pragma once

#include "core/chip.h"

/* A set of register addresses. It starts as {0}. */
struct register_set {
    uint8_t bits[REGISTER_SPACE / 8];
};

void register_set_add(struct register_set *set, uint8_t reg);
void register_set_add_field(struct register_set *set, struct field field);

/* The lowest address in the set that is at least `from`, or -1. */
int register_set_next(const struct register_set *set, int from);

static inline bool register_set_has(const struct register_set *set, uint8_t reg)
{
    return (set->bits[reg / 8] & 1U << reg % 8) != 0;
}

/* A register whose reads may differ although nothing is wrong. */
struct noisy_register {
    uint8_t address;
    uint8_t undefined; /* bits that mean nothing */
    uint8_t tolerance; /* two values that are no further apart than this agree */
};

/* An output that takes its code and its scale together, at the next edge of its input. */
struct latch_info {
    struct field code, scale;
    struct field polarity; /* flipping this bit and back makes an edge */
    size_t reading;        /* the index of the reading that shows its current */
    struct alarm_info alarm;
};

enum {
    LATCH_CODES = 1024
};

struct evidence {
    const struct noisy_register *noisy;
    size_t noisy_count;

    /* What the chip's own sensor reads when it is dead, if it has a sensor. */
    double dead_sensor_c;
    /* Optional: puts the bits that make that sensor run, and no others. */
    void (*start_sensor)(struct image *image);

    /* Optional: adds the registers in which one write could make a chip with this content exceed
     * max_current_ma. */
    void (*list_limited)(const struct regs *regs, struct register_set *set);
    /* Optional: adds the registers that a setting's value rests on, besides the setting's own field. */
    void (*list_related)(const struct setting *setting, const struct regs *regs, struct register_set *set);

    /* Optional: the bits of a register in which the driver's plans keep a note, unless an image owns them. A
     * note must vanish with a reset, so it is never restored. */
    uint8_t (*note_bits)(uint8_t reg);

    /* The rest is for chips whose currents wait for an edge. */
    const struct latch_info *latches;
    size_t latch_count;
    double (*latch_ma)(uint32_t code, uint32_t scale);
    /* Whether reading an output's DAC back shows which code it has latched. */
    bool (*has_witness)(const struct regs *regs, size_t latch);
    /* Whether the light also rests on values that wait for an edge and cannot be read back. */
    bool (*has_hidden_latches)(const struct regs *regs);
    /* Whether the outputs may carry any mixture of two contents' currents, so that a fade from one to the
     * other need not wait for edges. */
    bool (*may_overlap)(const struct regs *a, const struct regs *b);
    /* Reads the DACs of the outputs whose bits are set in `latches`. */
    int (*read_latched)(struct io *io, const struct regs *held, unsigned latches, uint16_t *ret_codes);
};

/* The register that holds the bits that darken the chip. */
const struct register_info *chip_switch_register(const struct chip *chip);

/* Whether those bits hold every output off. */
bool chip_is_switched_off(const struct chip *chip, const struct regs *regs);

/* Whether the outputs can carry current or video: the chip is started, and not switched off. */
bool chip_is_lit(const struct chip *chip, const struct regs *regs);

/* If it does, *ret_excess (which may be NULL) says where and by how much. */
bool chip_exceeds_limit(const struct chip *chip, const struct regs *regs, const struct board *board,
                        struct error *ret_excess);

/* Adds the registers that say whether a chip with this content has a setting's value. */
void chip_list_setting(const struct chip *chip, size_t setting, const struct regs *regs,
                       struct register_set *set);
