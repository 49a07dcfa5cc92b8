/* Reading a chip's temperature, currents and alarms. */
#include <errno.h>

#include "daemon/job/steps.h"
#include "daemon/os/clock.h"

static bool has_new_alarm(const struct job *job, const struct sample *sample)
{
    for (size_t i = 0; i < job->chip->alarm_count; i++) {
        const struct alarm_sample *now = &sample->alarms[i];
        const struct alarm_sample *before = &job->last_sample.alarms[i];

        if (now->watched && (now->seen || now->active) && !(before->watched && before->active))
            return true;
    }
    return false;
}

/* A chip that was reset in mid-poll reports alarms that belong to its power-up settings. So a new alarm
 * counts only if the chip still has its settings afterwards. If not, the job must start again. */
static int confirm_alarms(struct job *job, const struct sample *sample)
{
    int r = has_new_alarm(job, sample) ? job_check_for_reset(job) : 0;

    if (r < 0 || job->memory.is_known)
        return r;
    job->result.outcome.holds_goal = false;
    r = job_get_to_know(job);
    return r < 0 ? r : -ERESTART;
}

int job_take_sample(struct job *job)
{
    struct job_result *result = &job->result;
    struct sample *sample = &result->sample;
    struct regs wanted;

    job->run.sampled_us = clock_now_us();
    sample_init(sample);
    sample->settings = job->order.settings;
    sample->previous = &job->last_sample;
    if (job->order.board.identify || job->order.verify) {
        image_merge(&job->order.goal.image, &job->memory.held, &wanted);
        const int r = job->chip->poll(&job->io, &job->memory.held, &wanted, sample);

        if (r < 0)
            return job_lose(job, r, "polling the chip");
    }
    result->outcome.tripped |= sample->trip && job->order.heeds_trip;

    const int r = confirm_alarms(job, sample);
    if (r < 0)
        return r;
    job->last_sample = *sample;
    result->outcome.sampled = true;
    /* If the chip was darkened in mid-poll, only some of the codes were read. */
    sample->has_latched_codes &= !sample->trip && !chip_is_switched_off(job->chip, &job->memory.held);
    if (sample->has_latched_codes)
        latches_note_codes(job, latches_that(job, LATCH_ANY, NULL), sample->latched_codes);
    return 0;
}

int job_look_for_trip(struct job *job, const struct regs *next)
{
    const struct chip *chip = job->chip;

    if (!chip->hides_trip || !job->order.heeds_trip || job->order.dry_run || job->memory.contents_unknown ||
        job->result.outcome.sampled || atomic_load(&job->dark) == DARKNESS_NOW ||
        !chip->hides_trip(&job->memory.held, next))
        return 0;
    /* There will be no later poll to make up for a damaged read. */
    job_distrust_reads(job);

    const int r = job_take_sample(job);
    return r == 0 && job->result.outcome.tripped ? -ERESTART : r;
}
