/* What a model of a chip is, and the state that it works on. Private to lib/sim. */
#pragma once

#include <stdalign.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "sim/sim.h"

enum {
    SIM_MODELS = 6,
    SIM_REGISTERS = 256,
    SIM_CONDITIONS_MAX = 16,
    SIM_QUANTITIES_MAX = 2,
    SIM_TALLIES_MAX = 4,
    SIM_PEAKS_MAX = 10,
    SIM_INNER_SIZE = 384,
};

/* The board's lines to and from a chip. They outlast resets, power cycles and a change of chip. */
struct sim_pins {
    bool disabled;
    bool registers_lost; /* the chip has been disabled for long enough to lose them */
    bool inhibit;
    bool alarm;
    uint8_t gpio_fault;
    uint32_t enable_edges, inhibit_edges, alarm_edges;
    int64_t disabled_at_us;
    int64_t answers_from_us;
};

/* A chip and its surroundings. It may live in a file, so it holds no pointer. */
struct die {
    uint8_t model; /* an index into sim_models */
    bool unplugged;
    struct sim_pins pins;
    int64_t now_us;
    int64_t last_tick_us;
    double temperature_c;
    uint8_t conditions[SIM_CONDITIONS_MAX]; /* each an index into its condition's words */
    struct sim_amount {
        uint32_t value;
        int64_t set_at_us;
    } quantities[SIM_QUANTITIES_MAX];
    uint8_t regs[SIM_REGISTERS];
    /* The model's own state, which every reset sets to zero. */
    alignas(max_align_t) unsigned char inner[SIM_INNER_SIZE];

    /* What an observer has noted since `clear`. It outlasts resets. */
    struct {
        uint32_t resets;
        uint32_t tallies[SIM_TALLIES_MAX]; /* indexed like the model's */
        double peaks[SIM_PEAKS_MAX];
    } seen;

    /* The last glance, which holds until the next die_settle(). */
    struct sim_glance glance;
    bool glance_is_current;
};

/* A run of like registers. */
struct sim_span {
    uint8_t first, last;
    uint8_t reset;
    uint8_t stored;   /* bits that keep what is written */
    uint8_t reserved; /* those of them that software should leave alone */
};

/* Something about the board that a control sets to one of a few words. */
struct sim_condition {
    const char *name;
    const char *const *words; /* ends with NULL */
    uint8_t initial;
};

/* Something about the board that a control sets to a whole number. It starts at 0. */
struct sim_quantity {
    const char *name;
    uint32_t highest;
};

struct sim_sink;

struct sim_model {
    const char *name;
    uint32_t spi_max_hz; /* 0: no 4-wire interface */
    uint8_t blank;       /* what an undocumented register reads as */

    /* The chip keeps its registers if it is disabled for no longer than this. With 0 it always loses them. */
    uint32_t retention_us;
    /* How long the chip takes to answer once it is enabled. With 0 it takes the usual time. */
    uint32_t start_up_us;

    /* Lists that end with a zeroed entry. A register is as its first span says, in `map` or else in
     * `family_map`. All are optional. */
    const struct sim_span *map, *family_map;
    const struct sim_condition *conditions;
    const struct sim_quantity *quantities;
    const char *const *tallies;

    /* An optional control of the model's own, with the words that it takes, if any. */
    struct sim_condition action;
    void (*act)(struct die *die, uint8_t word);

    /* The hooks, all optional. `power_up` follows the map's values. `write` does the storing too, with
     * die_store(). `peek` is a register's content, and `read` what a transfer gets. */
    void (*power_up)(struct die *die);
    void (*write)(struct die *die, uint8_t reg, uint8_t value);
    uint8_t (*peek)(const struct die *die, uint8_t reg);
    uint8_t (*read)(struct die *die, uint8_t reg);
    /* Time has passed since `last_tick_us`, and nothing else has happened meanwhile. If that changes an
     * output, the hook calls die_settle(). */
    void (*tick)(struct die *die);
    /* Something has changed: latch the alarms and note the peaks. */
    void (*settle)(struct die *die);
    /* The observer starts afresh. */
    void (*clear)(struct die *die);
    bool (*is_lit)(const struct die *die);
    void (*facts)(const struct die *die, struct sim_sink *sink);
    /* Fills in the currents or the input. */
    void (*glance)(const struct die *die, struct sim_glance *glance);
};

extern const struct sim_model sim_lds8160, sim_m08888, sim_m08889, sim_m08035, sim_m08045;

/* Ends with NULL. */
extern const struct sim_model *const sim_models[];

/* An index into sim_models, or -ENOENT. */
int sim_model_find(const char *name);

/* A damaged file may name no model. Its chip is then the last one, the EEPROM. */
static inline const struct sim_model *die_model(const struct die *die)
{
    return sim_models[die->model < SIM_MODELS ? die->model : SIM_MODELS - 1];
}

/* NULL for an undocumented register. */
const struct sim_span *die_span(const struct die *die, uint8_t reg);

/* Puts a chip of this model in place, in its usual conditions, and powers it up. */
void die_fit(struct die *die, uint8_t model);
void die_power_up(struct die *die);
/* The same, when software asks for it. */
void die_reset(struct die *die);
void die_settle(struct die *die);
/* Catches up with `now_us`. */
void die_tick(struct die *die);
bool die_is_lit(const struct die *die);
void die_store(struct die *die, uint8_t reg, uint8_t value);
void die_write(struct die *die, uint8_t reg, uint8_t value);
uint8_t die_read(struct die *die, uint8_t reg);
uint8_t die_peek(const struct die *die, uint8_t reg);
void die_note_peak(struct die *die, size_t index, double value);

/* pins.c */
void pins_set_enable(struct die *die, bool enable);
void pins_set_inhibit(struct die *die, bool inhibit);
void pins_set_alarm(struct die *die, bool asserted);
/* The pulse is over before anyone can look, so only its edges show. */
void pins_pulse_alarm(struct die *die);
void pins_tick(struct die *die);

static inline bool die_is_powered(const struct die *die)
{
    return !die->unplugged && !die->pins.disabled;
}

static inline bool die_answers(const struct die *die)
{
    return die_is_powered(die) && die->now_us >= die->pins.answers_from_us;
}

/* Reports a fact named "PART.NAME", or "NAME" if `part` is NULL. */
void sim_number(struct sim_sink *sink, const char *part, const char *name, double number);
void sim_word(struct sim_sink *sink, const char *part, const char *name, const char *word);

/* Unlike fmax(), this needs no call into the maths library. */
static inline double larger(double one, double other)
{
    return one > other ? one : other;
}

static inline bool bit_of(unsigned value, unsigned bit)
{
    return (value >> bit & 1U) != 0;
}
