#include "daemon/policy/claim.h"

enum {
    /* A job keeps its place for this long, and for at least this many transfers however slow the bus is. */
    SLICE_US = 10000,
    SLICE_TRANSFERS = 16,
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
    if (++claim->transfers > SLICE_TRANSFERS && now_us > claim->deadline_us + SLICE_US) {
        claim->deadline_us = now_us + SLICE_US;
        claim->transfers = 0;
    }
}

static bool goes_before(const struct claim *a, const struct claim *b)
{
    return a->darkens != b->darkens ? a->darkens : a->deadline_us < b->deadline_us;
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
