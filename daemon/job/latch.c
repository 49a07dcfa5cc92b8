/* What the outputs of an M0888x may have latched.
 *
 * An output takes its code and its scale at an edge of its input, which the daemon cannot see. The DAC reads
 * back the latched code, but not the scale. So for each output this file keeps two sets: the codes that may
 * be latched, and those among them that are doubtful because they may be latched with an earlier scale. A
 * code that reads back and is not doubtful is a witness that the registers are in force. */
#include <math.h>

#include "daemon/job/steps.h"
#include "daemon/os/clock.h"

enum {
    FRAME_US = 50000,        /* every input that is in use is taken to have an edge within this time */
    ALARM_AFTER_US = 100000, /* without the wanted code, or any other sign of an edge */
};

static bool has_code(const struct code_set *set, uint32_t code)
{
    return set->bits[code / 64] >> code % 64 & 1;
}

static void put_code(struct code_set *set, uint32_t code, bool present)
{
    const uint64_t bit = UINT64_C(1) << code % 64;

    set->bits[code / 64] = present ? set->bits[code / 64] | bit : set->bits[code / 64] & ~bit;
}

static bool has_code_above(const struct code_set *set, uint32_t code)
{
    bool found = set->bits[code / 64] >> code % 64 > 1;

    for (size_t i = code / 64 + 1; i < ARRAY_SIZE(set->bits); i++)
        found |= set->bits[i] != 0;
    return found;
}

static bool has_third_code(struct code_set set, uint32_t first, uint32_t second)
{
    put_code(&set, first, false);
    put_code(&set, second, false);
    return has_code(&set, 0) || has_code_above(&set, 0);
}

struct pair {
    uint32_t code, scale;
    double ma;
};

static struct pair pair_in(const struct job *job, const struct regs *regs, size_t output)
{
    const struct evidence *evidence = job->chip->evidence;
    struct pair pair = {regs_field(regs, evidence->latches[output].code),
                        regs_field(regs, evidence->latches[output].scale), 0};

    pair.ma = evidence->latch_ma(pair.code, pair.scale);
    return pair;
}

static bool trusts_read_back(const struct job *job)
{
    return job->order.verify && job->order.frame_ms == 0;
}

static bool has_witness(const struct job *job, const struct regs *regs, size_t output)
{
    return trusts_read_back(job) && job->chip->evidence->has_witness(regs, output);
}

static void start_frame(struct job *job, const struct regs *before)
{
    const struct evidence *evidence = job->chip->evidence;
    const int64_t frame_us = job->order.frame_ms ? (int64_t)job->order.frame_ms * 1000 : FRAME_US;

    if (!trusts_read_back(job) || evidence->has_hidden_latches(before) ||
        evidence->has_hidden_latches(&job->memory.held))
        job->memory.frame_ends_us = clock_now_us() + frame_us;
}

void latches_forget(struct job *job, bool at_power_up)
{
    for (size_t i = 0; i < job->chip->evidence->latch_count; i++) {
        struct latch *latch = &job->memory.latches[i];
        const struct pair pair = pair_in(job, &job->memory.held, i);

        if (at_power_up)
            *latch = (struct latch){.top_scale = (uint8_t)pair.scale};
        put_code(&latch->possible, pair.code, true);
        latch->is_unread = true;
        latch->is_proven = false;
        latch->unproven_since_us = clock_now_us();
        start_frame(job, &job->memory.held); /* someone may just have written */
    }
}

static void note_pair(struct latch *latch, struct pair old, struct pair now, bool by_this_job,
                      bool is_edgeless)
{
    /* A new code from this job can have met the old scale only if the edges stopped at that very moment.
     * Where the scale rises that would give too little current, which is not worth a further frame of
     * waiting. */
    const bool spares_code = by_this_job && latch->has_new_code && now.scale > old.scale &&
                             !(is_edgeless && latch->seen_code == old.code) &&
                             !has_code(&latch->doubtful, old.code);

    if (!by_this_job)
        put_code(&latch->possible, now.code, true);
    for (size_t i = 0; now.scale != old.scale && i < ARRAY_SIZE(latch->doubtful.bits); i++)
        latch->doubtful.bits[i] |= latch->possible.bits[i];
    if (spares_code)
        put_code(&latch->doubtful, old.code, false);
    put_code(&latch->doubtful, 0, false); /* it gives no current at any scale */
    put_code(&latch->possible, now.code, true);

    latch->has_new_code |= by_this_job && now.code != old.code;
    latch->top_scale = (uint8_t)fmax(latch->top_scale, fmax(old.scale, now.scale));
    latch->at_most_ma = fmax(latch->at_most_ma, now.ma);
    if (latch->is_proven || latch->seen_code == old.code)
        latch->unproven_since_us = clock_now_us();
    latch->is_proven = false;
}

void latches_note_change(struct job *job, const struct regs *before, bool by_this_job)
{
    const struct regs *held = &job->memory.held;
    const uint8_t reg = job->chip->dark.reg;

    for (size_t i = 0; i < job->chip->evidence->latch_count; i++) {
        struct latch *latch = &job->memory.latches[i];
        const struct pair old = pair_in(job, before, i);
        const struct pair now = pair_in(job, held, i);

        if (old.code != now.code || old.scale != now.scale)
            note_pair(latch, old, now, by_this_job, job->run.has_made_edges || (job->run.edgeless & 1U << i));
        job->run.has_lowered |= job->order.frame_ms > 0 && now.ma < old.ma;
        if (!has_witness(job, before, i)) {
            latch->is_unread = true;
            latch->is_proven = false;
            latch->unproven_since_us = clock_now_us();
        }
    }
    /* The switch acts at once. */
    if (job->chip->evidence->latch_count > 0 && before->value[reg] == held->value[reg])
        start_frame(job, before);
}

static void note_code(struct job *job, size_t output, uint16_t seen)
{
    const struct evidence *evidence = job->chip->evidence;
    const uint8_t highest_scale = (uint8_t)((1U << evidence->latches[output].scale.low.width) - 1);
    struct latch *latch = &job->memory.latches[output];
    const struct pair held = pair_in(job, &job->memory.held, output);
    const bool is_news = latch->is_unread || !has_code(&latch->possible, seen);

    if (seen != latch->seen_code) {
        latch->unproven_since_us = clock_now_us();
        latch->has_failed = false;
        latch->lacks_edges = job->run.edgeless & 1U << output;
    }
    latch->seen_code = seen;
    latch->is_proven = false;
    /* A read-back that does not work gives 0, and so does an output that an alarm has shut off. */
    if (seen == 0 && held.code != 0) {
        latch->at_most_ma = latch->is_unread ? held.ma : latch->at_most_ma;
        latch->is_unread = false;
        return;
    }

    /* A code that is not ours was written by someone else, with any scale. */
    const bool is_foreign = is_news && seen != held.code;
    const bool is_doubtful = is_foreign || has_code(&latch->doubtful, seen);
    latch->top_scale = is_foreign ? highest_scale : is_doubtful ? latch->top_scale : (uint8_t)held.scale;
    latch->at_most_ma = fmax(
        held.ma, fmin(is_news ? INFINITY : latch->at_most_ma, evidence->latch_ma(seen, latch->top_scale)));
    latch->possible = latch->doubtful = (struct code_set){0};
    put_code(&latch->possible, seen, true);
    put_code(&latch->possible, held.code, true);
    put_code(&latch->doubtful, seen, is_doubtful);
    latch->is_unread = false;
    latch->is_proven = seen == held.code && !is_doubtful;
}

void latches_note_codes(struct job *job, unsigned outputs, const uint16_t *codes)
{
    for (size_t i = 0; i < job->chip->evidence->latch_count; i++)
        if (outputs & 1U << i)
            note_code(job, i, codes[i]);
}

/* After a change of scale the code goes up by one last step, which may take a further edge. */
static bool is_close(const struct job *job, size_t output)
{
    const struct latch *latch = &job->memory.latches[output];

    return latch->seen_code + 1U == pair_in(job, &job->memory.held, output).code &&
           !has_code(&latch->doubtful, latch->seen_code);
}

static bool is_overdue(const struct job *job, size_t output)
{
    const struct latch *latch = &job->memory.latches[output];
    /* A fade can pass the code that was last seen at another scale. That shows neither an edge nor its lack.
     */
    const bool is_inconclusive = job->order.goal.is_passing && !latch->lacks_edges &&
                                 latch->seen_code == pair_in(job, &job->memory.held, output).code;

    return job->result.outcome.sampled && !latch->is_proven && !is_close(job, output) && !is_inconclusive &&
           chip_is_lit(job->chip, &job->memory.held) &&
           job->run.sampled_us - latch->unproven_since_us >= ALARM_AFTER_US;
}

static bool passes(const struct job *job, size_t output, enum latch_test test, const struct regs *regs)
{
    const struct latch *latch = &job->memory.latches[output];
    const struct pair held = pair_in(job, &job->memory.held, output);
    const struct pair next = pair_in(job, regs, output);

    switch (test) {
    case LATCH_UNREAD:
        return latch->is_unread;
    case LATCH_UNPROVEN:
        return !latch->is_proven;
    case LATCH_EDGELESS:
        return !latch->is_proven && latch->lacks_edges;
    case LATCH_NEWLY_OVERDUE:
        return !latch->lacks_edges && is_overdue(job, output);
    case LATCH_BEHIND:
        return latch->seen_code != held.code;
    case LATCH_HAS_PASSED:
        return has_third_code(latch->possible, latch->seen_code, held.code);
    case LATCH_CODE_HIGH:
        return has_code_above(&latch->possible, next.code);
    case LATCH_EXCEEDS:
        return latch->at_most_ma > next.ma;
    case LATCH_DOUBTFUL:
        return has_code(&latch->doubtful, latch->seen_code);
    case LATCH_AMBIGUOUS:
        return next.code > 0 &&
               has_code(next.scale == held.scale ? &latch->doubtful : &latch->possible, next.code);
    default:
        return true;
    }
}

unsigned latches_that(const struct job *job, enum latch_test test, const struct regs *regs)
{
    const struct regs *held = &job->memory.held;
    unsigned outputs = 0;

    for (size_t i = 0; i < job->chip->evidence->latch_count; i++)
        if (has_witness(job, held, i) && (!regs || has_witness(job, regs, i)) &&
            passes(job, i, test, regs ? regs : held))
            outputs |= 1U << i;
    return outputs;
}

void latches_judge(struct job *job)
{
    const struct evidence *evidence = job->chip->evidence;
    const bool is_managed = !image_is_empty(&job->order.goal.image);
    const unsigned witnessed = latches_that(job, LATCH_ANY, NULL);
    struct job_result *result = &job->result;

    for (size_t i = 0; i < evidence->latch_count; i++) {
        struct latch *latch = &job->memory.latches[i];
        const bool is_witnessed = witnessed & 1U << i;
        const bool is_doubtful = passes(job, i, LATCH_DOUBTFUL, &job->memory.held);
        const bool is_late = is_overdue(job, i);
        const bool is_active = is_managed && is_witnessed && (latch->has_failed || is_late);

        latch->lacks_edges |= is_late || (job->run.edgeless & 1U << i);
        if (is_witnessed && latch->lacks_edges && !latch->is_proven && !is_close(job, i))
            result->awaiting_edge |= 1U << i;
        result->not_latched[i] =
            (struct alarm_sample){.watched = is_managed && is_witnessed, .active = is_active};
        if (is_managed && is_witnessed && is_doubtful && result->sample.has_latched_codes)
            result->sample.readings[evidence->latches[i].reading] = NAN;
    }
}
