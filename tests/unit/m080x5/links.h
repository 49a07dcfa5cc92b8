/* Four video links in front of judge_inputs, on a clock of their own. The model polls them, and makes the
 * moves that the driver asks for, as the daemon does. */
#pragma once

#include "bench.h"

enum {
    LINK_COUNT = 4,
    TICK_MS = 10,
};

/* All zeros is a good link. */
struct feed {
    bool dead;
    int lock_ms;            /* how long the reclocker takes to lock to it */
    int period_ms, drop_ms; /* it drops out for the first drop_ms of each period */
    int phase_ms;
    bool drops_lock_only;
};

#define DEAD_LINK ((struct feed){.dead = true})
#define UNLOCKABLE_LINK ((struct feed){.lock_ms = INT32_MAX})
#define GOOD_LINK ((struct feed){0})

struct links {
    struct feed link[LINK_COUNT];
    struct settings settings;
    struct input_context context;
    bool no_reference;
    unsigned skip_percent; /* of the moves that are asked for */
    unsigned odd_percent;  /* of the polls are missed, and as many come early */
    struct prng prng;

    int64_t now_ms, selected_ms;
    size_t input;
    bool signal_latch[LINK_COUNT], lock_latch;
    struct input_record record;
    struct sample sample;

    unsigned moves;
    int64_t dark_ms; /* the time without a locked picture */
    struct input_move move;
};

/* Good links, polled every 100 ms. `json` is as for settings_of(). */
void links_init(struct links *links, const char *json);
void links_run(struct links *links, int64_t ms);
/* Runs until the next move, and returns how long that took, or -1 if there was none within the limit. */
int64_t links_await_move(struct links *links, int64_t limit_ms);
/* Takes one sample now, and returns whether the driver asked for a move. */
bool links_poll(struct links *links);
/* The signal drops and returns at once, and a poll period passes. */
void links_glitch(struct links *links, size_t input);
void links_choose(struct links *links, size_t input);
bool links_has_signal(const struct links *links, size_t input);
struct alarm_sample *links_alarm(struct links *links, size_t input, const char *suffix);
