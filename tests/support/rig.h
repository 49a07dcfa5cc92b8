/* A simulated chip on a simulated bus behind a real link, for cmocka tests. It includes cmocka.
 *
 * The chip's clock stands still, and moves only when a plan waits (rig.io->wait) or by rig_advance_ms(). */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>
#include <math.h>

#include "bus/link.h"
#include "sim/sim.h"
#include "support/prng.h"

enum {
    RIG_ADDRESS = 0x2a, /* a model answers wherever it is attached */
    RIG_SPI_HZ = 1000000,
    RIG_WORD_SIZE = 1600,
};

/* It points into itself, so it must not be copied or moved. */
struct rig {
    struct link link; /* .after and .context are free for a check after every transfer */
    struct io *io;
    struct sim_chip *chip;
    struct bus *bus;
    unsigned waited_ms;
    char word[RIG_WORD_SIZE];
};

static inline void rig_advance_ms(struct rig *rig, unsigned ms)
{
    sim_chip_advance(rig->chip, (int64_t)ms * 1000);
}

static inline void rig_wait(struct io *io, uint16_t ms)
{
    struct rig *rig = (struct rig *)io;

    rig->waited_ms += ms;
    rig_advance_ms(rig, ms);
}

static inline void rig_init(struct rig *rig, const char *model, enum bus_kind kind)
{
    *rig = (struct rig){.io = &rig->link.io, .chip = sim_chip_open(model, NULL), .bus = sim_bus_create(kind)};
    assert_non_null(rig->chip);
    sim_chip_advance(rig->chip, 0);
    sim_bus_attach(rig->bus, RIG_ADDRESS, rig->chip);
    link_init(&rig->link, rig->bus, RIG_ADDRESS, RIG_SPI_HZ);
    rig->link.id_register = strcmp(model, "m08888") == 0 ? 0x63 : 0x81;
    rig->link.io.wait = rig_wait;
}

static inline void rig_done(struct rig *rig)
{
    rig->bus->ops->destroy(rig->bus);
    sim_chip_close(rig->chip);
}

/* An action's value is NULL. */
static inline void rig_control(struct rig *rig, const char *key, const char *value)
{
    struct error error;

    if (sim_chip_control(rig->chip, key, value, &error) < 0)
        fail_msg("%s", error.message);
}

static inline void rig_control_number(struct rig *rig, const char *key, double number)
{
    char text[32];

    snprintf(text, sizeof(text), "%.15g", number);
    rig_control(rig, key, text);
}

/* A numeric fact, which must exist: rig_fact(rig, "ch%d.peak_ma", channel). */
PRINTF_LIKE(2, 3) static inline double rig_fact(struct rig *rig, const char *format, ...)
{
    char name[64];
    va_list args;

    va_start(args, format);
    vsnprintf(name, sizeof(name), format, args);
    va_end(args);

    const double number = sim_chip_measure(rig->chip, name);
    if (isnan(number))
        fail_msg("the chip has no numeric fact %s", name);
    return number;
}

struct rig_word_search {
    struct rig *rig;
    const char *name;
    bool found;
};

static inline void rig_offer_word(void *context, const char *name, double number, const char *word)
{
    struct rig_word_search *search = context;

    (void)number;
    if (word && strcmp(name, search->name) == 0) {
        copy_text(search->rig->word, sizeof(search->rig->word), word);
        search->found = true;
    }
}

/* A fact that is a word, such as "write_log". It lasts until the next call. */
static inline const char *rig_word(struct rig *rig, const char *name)
{
    struct rig_word_search search = {rig, name, false};

    sim_chip_facts(rig->chip, rig_offer_word, &search);
    if (!search.found)
        fail_msg("the chip has no word fact %s", name);
    return rig->word;
}

/* Transfers that must succeed. */
static inline uint8_t rig_read(struct rig *rig, uint8_t reg)
{
    uint8_t value = 0;

    assert_int_equal(rig->io->read(rig->io, reg, &value), 0);
    return value;
}

static inline void rig_write(struct rig *rig, uint8_t reg, uint8_t value)
{
    assert_int_equal(rig->io->write(rig->io, reg, value), 0);
}

/* Writes in the form of the write log: "1e=8a 00=a0". */
static inline void rig_script(struct rig *rig, const char *script)
{
    for (char *end = NULL; *script != '\0'; script = end) {
        const unsigned long reg = strtoul(script, &end, 16);

        assert_int_equal(*end, '=');
        rig_write(rig, (uint8_t)reg, (uint8_t)strtoul(end + 1, &end, 16));
    }
}

/* In double precision, which cmocka's assert_float_equal() lacks; NAN is never near. */
#define assert_near(actual, expected, tolerance)                                                             \
    do {                                                                                                     \
        const double actual_ = (actual);                                                                     \
        const double expected_ = (expected);                                                                 \
        if (!(fabs(actual_ - expected_) <= (tolerance)))                                                     \
            fail_msg("%s is %.9g, not %.9g", #actual, actual_, expected_);                                   \
    } while (0)
