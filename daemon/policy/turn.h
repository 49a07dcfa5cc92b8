/* Private to this folder: what the two halves of a step share. */
#pragma once

#include "daemon/policy/policy.h"

enum {
    RECORD_WAIT_US = 1000, /* for the disk, before the chip is darkened or written all the same */
    DEBT_WAIT_US = 50000,  /* the same, before a chip with on_exit: off is first lit */
};

/* One step, and what it has led to so far. */
struct turn {
    struct policy *policy;
    struct effects *effects;
    int64_t now_us;
    bool ramps; /* a rise of the derating is made gently */
};

/* The record goes to the disk before the chip is touched, so that a crash in between forgets nothing. */
void turn_record_first(const struct turn *turn);

void turn_take_wanted(const struct turn *turn, struct wanted *wanted);
void turn_end_fade(const struct turn *turn, bool completed);

/* The chip may not hold the goal, so a job must see to that. */
void turn_doubt_chip(const struct turn *turn);

/* Nothing that is known of the chip can be trusted, so the next poll reads all of it. */
void turn_reread_chip(const struct turn *turn);

/* A chip that has been without power may have grown hot meanwhile, and is dark until it has been asked. */
void turn_distrust_own_sensor(const struct turn *turn);

/* The chip has lost its registers, so what earlier polls saw of it is all that is left to restore. */
void turn_keep_found(const struct turn *turn);

void turn_take_event(struct turn *turn, const struct policy_event *event);
