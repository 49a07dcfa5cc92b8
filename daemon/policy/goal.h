/* The goal: what a chip should hold at this moment. */
#pragma once

#include "daemon/policy/heat.h"

struct fade {
    uint64_t id;      /* 0 while there is no fade */
    struct regs from; /* what the chip held when it began, before derating and compensation */
    int64_t begins_us, ends_us;
    bool may_overlap; /* its steps need not wait for an edge between a code that falls and one that rises */
    double progress;  /* from 0 to 1; at 1 only the last step is left to be made */
};

enum {
    STEP_US = 20000, /* between the steps of a fade or a ramp */
};

/* Sets a fade's two ends, and puts it at the first. */
void fade_aim(struct fade *fade, const struct regs *from, const struct wanted *to);

/* The outputs whose current a fade moves, as a mask of bits, if they are such as wait for an edge. */
unsigned fade_latches(const struct fade *fade, const struct wanted *to);

/* Those of them whose code may be moved by one before the fade, to find out whether edges arrive. A code of 0
 * can only move up, which must not give more light than the end of the fade. */
unsigned fade_probes(const struct fade *fade, const struct wanted *to, const struct heat *heat);

bool fade_is_moving(const struct fade *fade);

/* Brings the progress to that of the latest step that has fallen due. */
void fade_advance(struct fade *fade, int64_t now_us);

/* The first step after a time, among those that count from `first_us`. */
int64_t step_after_us(int64_t first_us, int64_t now_us);
int64_t fade_next_step_us(const struct fade *fade, int64_t now_us);

enum light_rule {
    RULE_LIT,
    RULE_AS_FOUND, /* a first reading is pending: a dark chip stays dark, and a lit one is left alone */
    RULE_DARK,
};

struct goal {
    struct image image; /* as when lit; with an empty mask the chip is left as it is */
    enum light_rule rule;
    bool is_passing;  /* it is one step of many, so it need not be shown to be in force */
    bool may_overlap; /* as in the fade that it belongs to */
};

/* The wanted image at the fade's present point, if there is a fade. It is where a new fade begins. */
void goal_blend(const struct wanted *wanted, const struct fade *fade, struct image *ret_image);

/* That image, derated and compensated for the temperature. Each stage only lowers a current, or keeps it
 * between two that are within the limits. */
void goal_image(const struct wanted *wanted, const struct fade *fade, const struct heat *heat,
                struct image *ret_image);

/* The goal for a chip that may be lit. */
void goal_make(const struct wanted *wanted, const struct fade *fade, const struct heat *heat,
               struct goal *ret_goal);

bool goal_same(const struct goal *a, const struct goal *b);
