/* What the two files of checks for the M08888 and M08889 share. Private to lib/bringup. */
#pragma once

#include "bringup/trial.h"
#include "drivers/m0888x/m0888x.h"

static inline const struct model *trial_model(const struct trial *trial)
{
    return trial->chip == &chip_m08889 ? &model_m08889 : &model_m08888;
}

/* Whether the chip has been started and its outputs are enabled. */
static inline bool trial_is_lit(const struct trial *trial)
{
    return m0888x_is_started(trial_model(trial), &trial->found) && !m0888x_is_dark(&trial->found);
}

/* checks_latch.c */
void check_dac_read_back(struct trial *trial);
void check_edges(struct trial *trial);
void check_latch_while_disabled(struct trial *trial);
void check_polarity_edge(struct trial *trial);
