/* Showing that an M0888x's outputs have taken their currents: waiting for an edge, or else making one. */
#include <errno.h>

#include "daemon/job/steps.h"
#include "daemon/os/clock.h"

enum {
    EDGE_PATIENCE_US = 100000, /* two frames of the slowest video */
    LOOK_AGAIN_US = 1000,
};

int witness_look(struct job *job, unsigned outputs)
{
    const struct evidence *evidence = job->chip->evidence;
    uint16_t codes[LATCHES_MAX] = {0};

    if (!outputs)
        return 0;
    /* A dry run shows the writes for a board that has edges. */
    for (size_t i = 0; job->order.dry_run && i < evidence->latch_count; i++)
        codes[i] = (uint16_t)regs_field(&job->memory.held, evidence->latches[i].code);

    /* A wrong byte that equals the last good one gets no second look by itself. In these cases it would be
     * a false witness, or raise a false alarm. */
    job->run.reads_twice =
        outputs & (latches_that(job, LATCH_HAS_PASSED, NULL) | latches_that(job, LATCH_NEWLY_OVERDUE, NULL));
    const int r =
        job->order.dry_run ? 0 : evidence->read_latched(&job->io, &job->memory.held, outputs, codes);
    job->run.reads_twice = false;
    if (r < 0)
        return job_lose(job, r, "reading the output currents back");
    latches_note_codes(job, outputs, codes);
    return 0;
}

int witness_check_registers(struct job *job, unsigned outputs)
{
    const struct evidence *evidence = job->chip->evidence;
    struct register_set set = {0};

    for (size_t i = 0; i < evidence->latch_count; i++) {
        if (outputs & 1U << i) {
            register_set_add_field(&set, evidence->latches[i].code);
            register_set_add_field(&set, evidence->latches[i].scale);
        }
    }
    /* A chip that has been reset latches nothing either. */
    int r = outputs ? job_check_for_reset(job) : 0;
    if (r == 0)
        r = job_check_registers(job, &set);
    if (r < 0 || job->memory.is_known)
        return r;
    r = job_get_to_know(job);
    /* An output that shows what someone else has written was awaited in vain for that reason alone. */
    job->run.edgeless &= latches_that(job, LATCH_BEHIND, NULL);
    return r < 0 ? r : -EAGAIN;
}

int witness_await(struct job *job, unsigned outputs)
{
    const int64_t give_up_us = clock_now_us() + EDGE_PATIENCE_US;

    while (outputs) {
        const bool is_last_look = clock_now_us() >= give_up_us;
        const int r = witness_look(job, outputs);

        if (r < 0)
            return r;
        outputs &= latches_that(job, LATCH_BEHIND, NULL);
        if (is_last_look || !(outputs & ~job->run.edgeless))
            break;
        if (job_is_cancelled(job))
            return -ECANCELED;
        job_wait_until(job, clock_now_us() + LOOK_AGAIN_US);
    }
    job->run.edgeless |= outputs;
    return (int)outputs;
}

/* Whichever way the input is tied, one of the two flips is a rising edge. The outputs are off meanwhile. */
static int make_edge(struct job *job, size_t output)
{
    const struct bits polarity = job->chip->evidence->latches[output].polarity.low;
    int r = 0;

    for (int flips = 0; r == 0 && flips < 2; flips++) {
        r = job_checkpoint(job);
        if (r == 0)
            r = job_write(job, polarity.reg,
                          (uint8_t)(job->memory.held.value[polarity.reg] ^ 1U << polarity.shift));
    }
    return r;
}

static int darken_for_edges(struct job *job)
{
    struct image dark = {0};
    struct regs next;

    chip_darken(job->chip, &dark);
    image_merge(&dark, &job->memory.held, &next);

    const int r = job_look_for_trip(job, &next);
    return r < 0 ? r : job_switch_off(job);
}

static int give_up(struct job *job, unsigned outputs)
{
    size_t first = 0;

    for (size_t i = job->chip->evidence->latch_count; i-- > 0;) {
        if (outputs & 1U << i) {
            job->memory.latches[i].has_failed = true;
            first = i;
        }
    }
    job->memory.is_unlatched = true;
    job->result.state = STATE_FAILED;
    return error_set(
        &job->result.error, ERROR_DEVICE,
        "the lower current of ch%zu cannot be shown to be in force, not even after an edge made "
        "through the input's polarity: check I%zu_ON, or give frame_ms if the board has edges and "
        "`ledctl selftest` finds that the read-back does not work",
        first, first);
}

int witness_obtain(struct job *job, unsigned outputs, unsigned required)
{
    int r = witness_await(job, outputs);
    if (r <= 0)
        return r;

    /* For `on`, or after an earlier edge of our own, the chip is dark anyway, so an edge costs nothing. */
    const bool was_dark = chip_is_switched_off(job->chip, &job->memory.held);
    const unsigned forced =
        (unsigned)r & ((job->run.ignores_dark || job->run.has_made_edges) && was_dark ? outputs : required);
    if (!forced)
        return 0;

    r = witness_check_registers(job, forced);
    if (r == 0)
        r = darken_for_edges(job);
    /* A mixing current goes with another output's scale, so with mixing every input gets its edge. */
    const struct evidence *evidence = job->chip->evidence;
    const unsigned flipped = evidence->has_hidden_latches(&job->memory.held) ? ~0U : forced;
    for (size_t i = 0; r == 0 && i < evidence->latch_count; i++)
        r = flipped & 1U << i ? make_edge(job, i) : 0;
    job->run.has_made_edges = true;
    if (r == 0)
        r = witness_look(job, flipped & latches_that(job, LATCH_ANY, NULL));
    /* A wrong byte can make the new code look like the old one, so a failure needs a second look. */
    if (r == 0)
        r = witness_look(job, forced & latches_that(job, LATCH_BEHIND, NULL));
    if (r < 0)
        return r;

    const unsigned failed = forced & required & latches_that(job, LATCH_BEHIND, NULL);
    if (failed)
        return give_up(job, failed);
    return was_dark ? 0 : -EAGAIN;
}
