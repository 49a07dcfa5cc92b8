#include "daemon/policy/claim.h"

enum {
    /* A job keeps its place for this long, and for at least this many transfers however slow the bus is. */
    SLICE_US = 10000,
    SLICE_TRANSFERS = 16,
    DARKENING_TRANSFERS = 12,
};

void claim_init(struct claim *claim, enum urgency urgency, int64_t now_us)
{
    claim->darkens = urgency == URGENCY_DARKENS;
    claim->deadline_us = now_us + (urgency == URGENCY_TIMED ? 0 : SLICE_US);
    claim->ready_us = 0;
    claim->transfers = 0;
}

void claim_renew(struct claim *claim, int64_t now_us)
{
    if (++claim->transfers > SLICE_TRANSFERS && !claim->darkens && now_us > claim->deadline_us + SLICE_US) {
        claim->deadline_us = now_us + SLICE_US;
        claim->transfers = 0;
    }
}

void claim_repeat(struct claim *claim, int64_t at_us)
{
    claim_init(claim, URGENCY_TIMED, at_us);
    claim->ready_us = at_us;
}

void claim_hurry(struct claim *claim)
{
    claim->darkens = true;
    claim->ready_us = 0;
    claim->transfers = 0;
}

/* Most chips are dark after a few transfers. One that must first be read in full does not hold those up. */
static unsigned rank(const struct claim *claim)
{
    return !claim->darkens ? 2 : claim->transfers > DARKENING_TRANSFERS;
}

static bool goes_before(const struct claim *a, const struct claim *b)
{
    return rank(a) != rank(b) ? rank(a) < rank(b) : a->deadline_us < b->deadline_us;
}

struct claim *claims_pick(const struct claim_list *claims, int64_t now_us)
{
    struct claim *best = NULL;
    struct claim *claim;

    TAILQ_FOREACH(claim, claims, link)
        if (claim->ready_us <= now_us && (!best || goes_before(claim, best)))
            best = claim;
    return best;
}
