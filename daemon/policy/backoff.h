/* Pauses that grow while something keeps failing. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

struct backoff_rule {
    uint32_t prompt_tries; /* these follow each other without a pause */
    int64_t first_us, longest_us;
};

/* It starts as {0}, and zeroing it ends the back-off. */
struct backoff {
    uint32_t streak;
    int64_t next_us; /* no try is due before this */
};

/* Counts one more try in a row. Each pause is twice as long as the one before. */
void backoff_count(struct backoff *backoff, struct backoff_rule rule, int64_t now_us);
