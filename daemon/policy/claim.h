/* Which job gets a bus: darkening first, and then the earliest deadline.
 *
 * The choice is made again before each transfer. A job that has had the bus for a while gets a new deadline,
 * which puts it behind those that have come since. So a long job lets the polls of its bus through. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

#include "base/list.h"

/* A time that never comes. */
#define NEVER_US INT64_MAX

enum urgency {
    URGENCY_NORMAL,
    URGENCY_TIMED, /* a step of a fade, which is due at once */
    URGENCY_DARKENS,
};

struct claim {
    TAILQ_ENTRY(claim) link;
    bool darkens;
    int64_t deadline_us;
    int64_t ready_us; /* until then the job is waiting for its chip, and does not want the bus */
    uint32_t transfers;
};

TAILQ_HEAD(claim_list, claim);

void claim_init(struct claim *claim, enum urgency urgency, int64_t now_us);

/* The job is about to make a transfer. */
void claim_renew(struct claim *claim, int64_t now_us);

/* The job is to run again at a time, as the next step of a fade. */
void claim_repeat(struct claim *claim, int64_t at_us);

/* The job has to darken its chip from now on. */
void claim_hurry(struct claim *claim);

/* The claim that should have the bus now, or NULL. Of two equal ones it is the first in the list. */
struct claim *claims_pick(const struct claim_list *claims, int64_t now_us);

static inline int64_t earlier(int64_t a_us, int64_t b_us)
{
    return a_us < b_us ? a_us : b_us;
}
