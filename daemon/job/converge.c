/* How a job changes its chip: it plans the way to an image, and runs the plan. */
#include <errno.h>

#include "daemon/job/steps.h"
#include "daemon/os/clock.h"

enum {
    AWAIT_INTERVAL_US = 2000,
    STROBE_SETTLES_US = 50000, /* whatever a strobe has started is over by then */
    MAX_ROUNDS = 12,           /* of planning, which is twice what the longest way takes */
};

static int await_clear(struct job *job, const struct step *step)
{
    const struct register_info *info = chip_register(job->chip, step->reg);
    const int64_t give_up_us = clock_now_us() + (int64_t)step->ms * 1000;

    if (!job->order.verify || job->order.dry_run) {
        job_wait_until(job, give_up_us);
        return 0;
    }
    for (;;) {
        const bool is_last_look = clock_now_us() >= give_up_us;
        uint8_t value;

        job_distrust_reads(job); /* "clear" is what was expected, so it would get no second look */
        const int r = job_read(job, info, &value);
        if (r < 0 || !(value & step->value))
            return r;
        if (is_last_look) {
            job->result.state = STATE_FAILED;
            return error_set(&job->result.error, ERROR_DEVICE,
                             "the chip did not finish: register 0x%02x (%s) still holds 0x%02x after %u ms",
                             step->reg, info->name, value, step->ms);
        }
        job_wait_until(job, clock_now_us() + AWAIT_INTERVAL_US);
    }
}

/* The next steps are safe only once every code that has been lowered is in force. */
static int await_lower_codes(struct job *job)
{
    /* From one step of a fade to the next only codes change, unless the chip is being repaired. */
    if (job->order.goal.may_overlap && job->memory.damage == REPAIR_NONE && !job->run.is_careful)
        return 0;
    job_wait_until(job, job->memory.frame_ends_us);

    const int r = witness_look(job, latches_that(job, LATCH_UNREAD, NULL));
    struct regs to;

    image_merge(job->run.lit, &job->memory.held, &to);
    const unsigned outputs =
        latches_that(job, LATCH_CODE_HIGH, NULL) & latches_that(job, LATCH_CODE_HIGH, &to);
    return r < 0 ? r : witness_obtain(job, outputs, outputs);
}

/* Shows that no output carries more than its registers say. -EAGAIN means that this takes another plan. */
static int prove_currents(struct job *job)
{
    if (job->run.has_lowered)
        job_wait_until(job, job->memory.frame_ends_us);
    job->run.has_lowered = false;

    int r = witness_look(job, latches_that(job, LATCH_UNREAD, NULL));
    const unsigned required = latches_that(job, LATCH_EXCEEDS, NULL);
    /* A rise is left to the polls, unless its caller should hear that it is unlikely to be in force. */
    const bool proves_rises = job->run.ignores_dark || job->run.has_made_edges;
    const unsigned optional = proves_rises                    ? latches_that(job, LATCH_UNPROVEN, NULL)
                              : job->order.kind == JOB_CHANGE ? latches_that(job, LATCH_EDGELESS, NULL)
                                                              : 0;
    if (r == 0)
        r = witness_obtain(job, required | optional, required);
    return r == 0 && latches_that(job, LATCH_EXCEEDS, NULL) ? -EAGAIN : r;
}

static int run_step(struct job *job, const struct step *step)
{
    int r = 0;

    if (step->kind == STEP_WRITE)
        return job_write(job, step->reg, step->value);
    if (step->kind == STEP_WAIT && step->for_edge)
        return await_lower_codes(job);
    if (step->kind == STEP_WAIT)
        job_wait_until(job, clock_now_us() + (int64_t)step->ms * 1000);
    else
        r = step->kind == STEP_STROBE ? job_strobe(job, step->reg, step->value) : await_clear(job, step);
    /* What a strobe started may be running, and must end before anything is undone. */
    if (r < 0)
        job_wait_until(job, clock_now_us() + STROBE_SETTLES_US);
    return r;
}

/* Whether a step starts the chip, or else whether it stops it. */
static bool makes_started(const struct job *job, const struct step *step, bool is_started)
{
    if (step->kind != STEP_WRITE || !job->chip->is_started ||
        job->chip->is_started(&job->memory.held) == is_started)
        return false;
    struct regs next = job->memory.held;

    next.value[step->reg] = step->value;
    return job->chip->is_started(&next) == is_started;
}

/* A reset in the midst of start-up would put the remaining codes on power-up scales. It also undoes the
 * switch, so that the write that starts the chip would light it. So look for one. */
static int check_steady(struct job *job, bool starts)
{
    const int r = (job->run.is_careful || starts) && !job->order.dry_run ? job_check_for_reset(job) : 0;

    if (r < 0 || job->memory.is_known)
        return r;
    job->result.state = STATE_FAILED;
    return error_set(&job->result.error, ERROR_DEVICE,
                     "the chip lost its settings while they were being written: check its supply");
}

static bool switches_on(const struct job *job, const struct step *step)
{
    if (step->kind != STEP_WRITE || step->reg != job->chip->dark.reg ||
        !chip_is_switched_off(job->chip, &job->memory.held))
        return false;
    struct regs next = job->memory.held;

    next.value[step->reg] = step->value;
    return !chip_is_switched_off(job->chip, &next);
}

/* A plan that was made for a lit chip is dropped, with -EAGAIN, as soon as the chip must be dark. */
static int run_plan(struct job *job, const struct image *image, bool is_dark)
{
    /* The steps of a fade stay between its two ends, whichever of them an output has latched. */
    const bool is_unsettled = !job->order.goal.is_passing && (clock_now_us() < job->memory.frame_ends_us ||
                                                              latches_that(job, LATCH_CODE_HIGH, NULL) ||
                                                              latches_that(job, LATCH_UNREAD, NULL));
    struct plan plan;
    int r = 0;

    plan_make(&plan, job->chip, &job->memory.held, image, is_unsettled);
    for (size_t i = 0; r == 0 && i < plan.count; i++) {
        const struct step *step = &plan.steps[i];
        const bool starts = makes_started(job, step, true);

        /* A stopped chip keeps what it has latched for its next start, and no longer shows it. */
        if (switches_on(job, step) || makes_started(job, step, false))
            r = prove_currents(job);
        if (r == 0 && (starts || (i > 0 && (step->kind == STEP_WRITE || step->kind == STEP_STROBE))))
            r = check_steady(job, starts);
        if (r == 0)
            r = job_checkpoint(job);
        if (r == 0 && job_is_cancelled(job))
            return -ECANCELED;
        if (r == 0 && !is_dark && job_must_be_dark(job))
            return -EAGAIN;
        /* The checkpoint may just have made this very write. */
        if (r == 0 &&
            !(step->kind == STEP_WRITE && job_holds(job, chip_register(job->chip, step->reg), step->value)))
            r = run_step(job, step);
    }
    return r;
}

int job_command(struct job *job, enum command command)
{
    struct plan plan;

    plan_init(&plan, job->chip, &job->memory.held);
    int r = job->chip->command(command, &plan, &job->result.error);
    const bool was_dark = job_must_be_dark(job);
    bool has_fired = false; /* what a strobe has begun is seen through */

    for (size_t i = 0; r == 0 && i < plan.count; i++) {
        const struct step *step = &plan.steps[i];

        /* After a reset the chip no longer holds what a checkpoint would go by. */
        r = has_fired && command_wipes(job->chip, command) ? 0 : job_checkpoint(job);
        if (r < 0)
            break;
        if (!has_fired && job_is_cancelled(job))
            return -ECANCELED;
        /* A command may light the outputs again, which an `off` since it was planned forbids. */
        if (job->run.is_cancellable && !was_dark && job_must_be_dark(job) &&
            (step->kind == STEP_WRITE || !has_fired))
            return error_set(&job->result.error, ERROR_BUSY, "the outputs were switched off meanwhile");
        has_fired |= step->kind == STEP_STROBE;
        job->memory.expects_reset |= has_fired && command_wipes(job->chip, command);
        r = run_step(job, step);
    }
    return r;
}

/* No order of writes is safe from an unknown content, so a chip that cannot be read is reset first. A reset
 * darkens a light but unmutes a reclocker, which is therefore only darkened until it may be on. */
static int reset_if_unknown(struct job *job, struct image *image, bool is_dark)
{
    const bool is_cancellable = job->run.is_cancellable;

    if (!job->memory.contents_unknown || job->order.dry_run || image_is_empty(image))
        return 0;
    if (is_dark && !job->chip->is_light) {
        *image = (struct image){0};
        chip_darken(job->chip, image);
        return 0;
    }
    chip_reset_values(job->chip, &job->memory.held);
    job->run.is_cancellable = false;
    const int r = job_command(job, COMMAND_RESET);
    job->run.is_cancellable = is_cancellable;
    if (r < 0)
        return r;
    for (size_t i = 0; i < job->chip->register_count; i++) {
        const uint8_t reg = job->chip->registers[i].address;

        if (job->chip->registers[i].reset_unknown)
            job->memory.held.value[reg] = image->regs.value[reg] ^ image->mask[reg];
    }
    job->memory.contents_unknown = false;
    job_publish_light(job);
    return 0;
}

/* Puts codes that are one away from those in `regs`: one less, or 1 for a code of 0. */
static void put_neighbours(const struct job *job, const struct regs *regs, unsigned outputs,
                           struct image *image)
{
    const struct evidence *evidence = job->chip->evidence;

    for (size_t i = 0; i < evidence->latch_count; i++) {
        const uint32_t code = regs_field(regs, evidence->latches[i].code);

        if (outputs & 1U << i)
            image_put_field(image, evidence->latches[i].code, code > 0 ? code - 1 : 1);
    }
}

static int nudge_codes(struct job *job, unsigned outputs)
{
    struct image image = {0};

    put_neighbours(job, &job->memory.held, outputs, &image);
    return run_plan(job, &image, true);
}

int job_probe_edges(struct job *job, unsigned outputs)
{
    outputs &= latches_that(job, LATCH_ANY, NULL);
    job->run.lit = &job->order.goal.image;

    const int r = nudge_codes(job, outputs);
    return r < 0 ? r : witness_await(job, outputs);
}

/* A code that stays the same while its scale changes cannot witness that change. So another code is brought
 * into force first, one lower. Where no edge comes and the current only rises, the chip is not darkened for
 * that: the image keeps the lower code until a poll has seen it. */
static int make_codes_differ(struct job *job, struct image *image)
{
    const struct evidence *evidence = job->chip->evidence;
    unsigned same = 0;
    struct regs to;

    image_merge(image, &job->memory.held, &to);
    const unsigned ambiguous = latches_that(job, LATCH_AMBIGUOUS, &to);
    if (!ambiguous)
        return 0;
    for (size_t i = 0; i < evidence->latch_count; i++)
        if (regs_field(&to, evidence->latches[i].code) ==
            regs_field(&job->memory.held, evidence->latches[i].code))
            same |= ambiguous & 1U << i;

    const unsigned required = ambiguous & latches_that(job, LATCH_EXCEEDS, &to);
    const bool can_wait_for_poll = job->order.kind == JOB_POLL && !job->order.is_undo;
    int r = nudge_codes(job, same);
    if (r == 0)
        r = witness_obtain(job, can_wait_for_poll ? same | required : ambiguous, required);
    put_neighbours(job, &to, latches_that(job, LATCH_AMBIGUOUS, &to), image);
    return r;
}

/* A chip that has not been started does not show what it has latched. If it holds a code at too high a scale,
 * as when it was reset during a change, it is started with its outputs off. The code goes to 0 first, so that
 * even the next daemon can tell that the latch is old. Returns -EAGAIN if it has done that. */
static int start_in_the_dark(struct job *job, const struct image *goal)
{
    const struct chip *chip = job->chip;
    const struct regs *held = &job->memory.held;
    struct regs to;

    if (!chip->is_started || chip->is_started(held))
        return 0;
    image_merge(goal, held, &to);
    if (!chip->is_started(&to))
        return 0;

    struct image no_codes = {0};
    struct image image = *goal;
    for (size_t i = 0; i < chip->evidence->latch_count; i++) {
        const struct latch_info *latch = &chip->evidence->latches[i];

        if (regs_field(held, latch->code) > 0 &&
            regs_field(held, latch->scale) > regs_field(&to, latch->scale)) {
            image_put_field(&no_codes, latch->code, 0);
            image_put_field(&image, latch->code, 0);
        }
    }
    if (image_is_empty(&no_codes))
        return 0;
    chip_darken(chip, &image);
    int r = run_plan(job, &no_codes, true);
    if (r == 0)
        r = run_plan(job, &image, true);
    return r < 0 ? r : -EAGAIN;
}

static int converge_once(struct job *job, const struct image *lit)
{
    const bool needs_proof = !image_is_empty(lit) && !job->order.goal.is_passing;
    const bool is_dark = job_must_be_dark(job);
    struct image image = *lit;

    if (is_dark)
        chip_darken(job->chip, &image);
    int r = reset_if_unknown(job, &image, is_dark);
    if (r == 0)
        r = start_in_the_dark(job, &image);
    if (r == 0 && !image_is_empty(lit))
        r = witness_look(job, latches_that(job, LATCH_UNREAD, NULL));
    if (r == 0 && needs_proof)
        r = make_codes_differ(job, &image);
    if (r == 0)
        r = run_plan(job, &image, is_dark);
    if (r == 0 && needs_proof)
        r = prove_currents(job);
    return r == 0 && !is_dark && job_must_be_dark(job) ? -EAGAIN : r;
}

int job_converge(struct job *job, const struct image *lit)
{
    job->run.lit = lit;
    for (int round = 0; round < MAX_ROUNDS; round++) {
        const int r = converge_once(job, lit);

        /* A failure to darken in the midst of a wait shows only in this way. */
        if (r == 0 && !job->memory.is_known)
            return -EIO;
        if (r == 0 && !image_is_empty(lit) && !job->order.goal.is_passing)
            job->memory.is_unlatched = false;
        if (r != -EAGAIN || !job->memory.is_known)
            return r;
    }
    job->result.state = STATE_FAILED;
    return error_set(&job->result.error, ERROR_DEVICE,
                     "the chip's output currents keep changing: look for another program on the bus");
}

int job_reach(struct job *job, const struct image *goal)
{
    struct chip_memory *memory = &job->memory;
    struct regs next;

    /* A step of a fade needs no proof only while nobody else has touched the chip. */
    if (job->order.goal.is_passing &&
        (memory->damage != REPAIR_NONE ||
         (latches_that(job, LATCH_DOUBTFUL, NULL) & latches_that(job, LATCH_EXCEEDS, NULL))))
        job->order.goal.is_passing = job->order.goal.may_overlap = false;
    image_merge(goal, &memory->held, &next);
    int r = job_look_for_trip(job, &next);
    if (r == 0)
        r = job_converge(job, goal);
    if (job->order.dry_run)
        return r;
    if (r == 0 && job->result.write_count > 0 && memory->damage != REPAIR_NONE)
        job->result.repair = memory->damage;
    if (r == 0)
        memory->damage = REPAIR_NONE;
    else if (r != -ECANCELED && r != -ERESTART && memory->damage == REPAIR_NONE)
        memory->damage = REPAIR_DRIFT;
    return r;
}
