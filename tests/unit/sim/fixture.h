/* Each test of a model gets a fresh chip, named where the test is listed. */
#pragma once

#include "support/rig.h"

static inline int fit_chip(void **state)
{
    struct rig *rig = xcalloc(1, sizeof(*rig));

    rig_init(rig, *state, BUS_I2C);
    *state = rig;
    return 0;
}

static inline int remove_chip(void **state)
{
    rig_done(*state);
    free(*state);
    return 0;
}

#define chip_test(test, model)                                                                               \
    {                                                                                                        \
#test " (" model ")", test, fit_chip, remove_chip, (void *)(model)                                   \
    }

/* One transfer, without the link's retries. */
static inline int write_once(struct rig *rig, uint8_t reg, uint8_t value)
{
    return rig->bus->ops->i2c_write(rig->bus, RIG_ADDRESS, reg, value);
}

static inline struct sim_glance glance_at(struct rig *rig)
{
    struct sim_glance glance;

    sim_chip_glance(rig->chip, &glance);
    return glance;
}

/* What the M08889's datasheet requires before the start. */
#define TABLE_3_1 "00=50 01=80 03=80 05=7f 06=7f 07=7f 08=22 1f=a0 20=03 22=40 24=20 62=2f 63=8f 64=5f 61=15"

/* Starts an M08888 or an M08889. */
static inline void start(struct rig *rig)
{
    rig_script(rig, strcmp(rig_word(rig, "chip"), "m08889") == 0 ? TABLE_3_1 " 72=01 61=95" : "61=01");
    rig_control(rig, "clear", NULL);
}

#define expect_fact(rig, name, expected) assert_near(rig_fact(rig, name), expected, 0.006)
