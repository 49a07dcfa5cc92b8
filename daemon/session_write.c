/* How a session changes its chip. */
#include <errno.h>
#include <string.h>

#include "daemon/session_steps.h"

enum {
    FRAME_US = 50000
};

static bool is_write(const struct step *step)
{
    return step->kind == STEP_WRITE || step->kind == STEP_STROBE;
}

static int run_step(struct session *session, const struct step *step)
{
    struct job_result *result = &session->result;

    if (is_write(step) && result->write_count < JOB_MAX_WRITES) {
        result->writes[result->write_count].reg = step->reg;
        result->writes[result->write_count++].value = step->value;
    }
    if (session->order.dry_run)
        return 0;

    const uint64_t bus_errors = result->bus_errors;
    const int r = io_run_step(&session->link.io, session->chip, step, session->order.verify, &session->held,
                              &result->error);
    if (step->kind == STEP_WRITE) {
        session->written_at[step->reg] = ++session->write_clock;
        session->last_write_us = monotonic_us();
    }
    if (r < 0 && step->kind != STEP_WRITE)
        sleep_us(FRAME_US); /* what a strobe started may be running, and must end before anything is undone */
    if (r < 0 && r != -EBADMSG && result->bus_errors > bus_errors)
        return session_lose(session, r);
    if (r < 0)
        result->state = STATE_FAILED;
    return r;
}

/* A reset in the midst of start-up would put the remaining codes on power-up scales, so look for one. */
static int check_steady(struct session *session)
{
    const int r = session->careful && !session->order.dry_run ? session_check_for_reset(session) : 0;

    if (r < 0 || session->known)
        return r;
    session->result.state = STATE_FAILED;
    return error_set(&session->result.error, ERROR_DEVICE,
                     "the chip lost its settings while they were being written: check its supply");
}

int session_command(struct session *session, enum command command, unsigned manner)
{
    struct plan plan;

    plan_init(&plan, session->chip, &session->held);
    int r = session->chip->command(command, &plan, &session->result.error);
    const bool was_dark = atomic_load(&session->dark);
    bool fired = false; /* what a strobe has begun is seen through */

    for (size_t i = 0; r == 0 && i < plan.count; i++) {
        if (manner & CANCELLABLE && !fired && atomic_load(&session->phase) == JOB_CANCELLED)
            return -ECANCELED;
        fired |= plan.steps[i].kind == STEP_STROBE;
        /* A command may end by lighting the outputs again, which an `off` since then forbids. */
        if (manner & CANCELLABLE && plan.steps[i].kind == STEP_WRITE && !was_dark &&
            atomic_load(&session->dark))
            return error_set(&session->result.error, ERROR_BUSY, "the outputs were switched off meanwhile");
        r = run_step(session, &plan.steps[i]);
    }
    return r;
}

/* No order of writes is safe from an unknown content, so a chip that cannot be read is reset first. A reset
 * darkens a light but unmutes a reclocker, which is therefore only darkened until it may be on. */
static int clear_blank(struct session *session, struct image *image, bool dark)
{
    if (!session->blank || session->order.dry_run || image_is_empty(image))
        return 0;
    if (dark && !session->chip->is_light) {
        *image = (struct image){0};
        session->chip->darken(image);
        return 0;
    }
    chip_reset_values(session->chip, &session->held);
    const int r = session_command(session, COMMAND_RESET, 0);
    if (r < 0)
        return r;
    for (size_t i = 0; i < session->chip->register_count; i++) {
        const uint8_t reg = session->chip->registers[i].address;

        if (session->chip->registers[i].reset_unknown)
            session->held.value[reg] = image->regs.value[reg] ^ image->mask[reg];
    }
    session->blank = false;
    return 0;
}

static bool must_be_dark(struct session *session, unsigned manner)
{
    const struct job_result *result = &session->result;

    return (result->sampled && result->sample.trip) ||
           (!(manner & EVEN_IF_DARK) && atomic_load(&session->dark));
}

int session_converge(struct session *session, const struct image *lit, unsigned manner)
{
    struct plan plan;
    bool dark;
    int r;

    do {
        struct image image = *lit;

        dark = must_be_dark(session, manner);
        if (dark)
            session->chip->darken(&image);
        r = clear_blank(session, &image, dark);
        plan_make(&plan, session->chip, &session->held, &image,
                  monotonic_us() - session->last_write_us < FRAME_US);
        for (size_t i = 0; r == 0 && i < plan.count && (dark || !must_be_dark(session, manner)); i++) {
            if (manner & CANCELLABLE && atomic_load(&session->phase) == JOB_CANCELLED)
                return -ECANCELED;
            if (i > 0 && is_write(&plan.steps[i]))
                r = check_steady(session);
            if (r == 0)
                r = run_step(session, &plan.steps[i]);
        }
    } while (r == 0 && !dark && must_be_dark(session, manner));
    return r;
}

int session_reach(struct session *session, const struct image *goal, unsigned manner)
{
    struct job_result *result = &session->result;
    const size_t writes = result->write_count;
    int r = session_look_for_trip(session, goal);

    if (r == 0)
        r = session_converge(session, goal, manner);
    if (session->order.dry_run)
        return r;
    if (r == 0 && result->write_count > writes)
        result->repair = session->damage;
    if (r == 0)
        session->damage = REPAIR_NONE;
    else if (r != -ECANCELED && session->damage == REPAIR_NONE)
        session->damage = REPAIR_DRIFT;
    return r;
}
