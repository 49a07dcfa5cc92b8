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

#define expect_fact(rig, name, expected) assert_near(rig_fact(rig, name), expected, 0.006)
