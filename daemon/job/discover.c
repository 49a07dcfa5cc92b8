/* What a job knows of its chip: finding it, reading it, and noticing that it has changed. */
#include <errno.h>

#include "daemon/job/steps.h"
#include "daemon/os/clock.h"

static int open_bus(struct job *job)
{
    struct bus *bus = job->link.bus;
    struct error *error = &job->result.error;

    task_yield(&job->task);
    task_mark_blocking(&job->task, clock_now_us());
    /* This closes a node that has been unbound, which would otherwise go on working. */
    const bool was_closed = bus->ops->check && bus->ops->check(bus) < 0;
    int r = bus->ops->open(bus, error);
    if (r == 0 && (was_closed || job->memory.lacked_bus) && !job->result.place.wire)
        bus_place_find(bus->kind, job->handle->name, &job->result.place);
    job->memory.lacked_bus = r < 0;
    if (r == 0 && bus->ops->claim)
        r = bus->ops->claim(bus, job->link.address, error);
    task_mark_blocking(&job->task, 0);
    if (r < 0) {
        error->kind = ERROR_DEVICE;
        job->result.state = r == -ENOENT || r == -ENODEV || r == -ENXIO ? STATE_ABSENT : STATE_FAILED;
    }
    return r;
}

static int identify(struct job *job)
{
    char seen[160] = "";
    const int r = job->chip->identify(&job->io, seen, sizeof(seen));

    if (r != -EMEDIUMTYPE)
        return r < 0 ? job_lose(job, r, "identifying the chip") : 0;
    job->result.state = STATE_WRONG_CHIP;
    job->result.outcome.is_wrong_chip = true;
    atomic_store(&job->light, LIGHT_UNKNOWN);
    error_set(
        &job->result.error, ERROR_DEVICE,
        "the config says %s, but what answers seems to be %s: nothing is written to it; check \"chip\" and "
        "where the config puts it",
        job->chip->name, seen);
    return r;
}

bool job_holds(const struct job *job, const struct register_info *info, uint8_t value)
{
    return !((job->memory.held.value[info->address] ^ value) & info->writable);
}

static bool differs_from_reset(const struct register_info *info, const struct regs *regs)
{
    return !info->reset_unknown && ((regs->value[info->address] ^ info->reset) & info->writable);
}

/* A register that a reset would change. The one written longest ago is lost in any reset that loses anything,
 * even if a change has written others since. */
static const struct register_info *sentinel(const struct job *job)
{
    const uint32_t *written_at = job->memory.written_at;
    const struct register_info *best = NULL;

    for (size_t i = 0; i < job->chip->register_count; i++) {
        const struct register_info *info = &job->chip->registers[i];

        if (differs_from_reset(info, &job->memory.held) &&
            (!best || written_at[info->address] < written_at[best->address]))
            best = info;
    }
    return best;
}

/* A reset loses every setting, but for those that were written after it and before it was noticed. */
static bool shows_reset(const struct job *job, const struct regs *before, const struct regs *found)
{
    bool has_lost = false;

    for (size_t i = 0; i < job->chip->register_count; i++) {
        const struct register_info *info = &job->chip->registers[i];
        const uint8_t reg = info->address;

        if (!differs_from_reset(info, before))
            continue;
        if (!differs_from_reset(info, found))
            has_lost = true;
        else if (!((before->value[reg] ^ found->value[reg]) & info->writable) &&
                 job->memory.written_at[reg] <= job->memory.intact_at)
            return false;
    }
    return has_lost;
}

/* Reserved bits keep the value that the chip was first shown to hold, so that a fault is never written back.
 */
static void take_value(struct job *job, const struct register_info *info, uint8_t value, bool is_fresh)
{
    const uint8_t taken = is_fresh ? (uint8_t)~info->transient : info->writable;
    uint8_t *held = &job->memory.held.value[info->address];

    *held = (uint8_t)((is_fresh ? 0 : *held & ~taken) | (value & taken));
}

static void take_contents(struct job *job, const struct regs *before, const struct regs *found)
{
    struct chip_memory *memory = &job->memory;
    const bool was_reset = memory->has_been_read && shows_reset(job, before, found);
    const bool is_fresh = was_reset || !memory->has_been_read;
    bool has_changed = false;

    for (size_t i = 0; i < job->chip->register_count; i++) {
        const struct register_info *info = &job->chip->registers[i];

        has_changed |= ((before->value[info->address] ^ found->value[info->address]) & info->writable) != 0;
        /* The switch was taken first, and the chip may have been darkened since. */
        if (info != job->switch_register)
            take_value(job, info, found->value[info->address], is_fresh);
    }
    if (has_changed && memory->damage != REPAIR_RESET)
        memory->damage = REPAIR_DRIFT;
    if (was_reset) {
        memory->damage = memory->expects_reset ? REPAIR_NONE : REPAIR_RESET;
        job->result.outcome.was_reset |= !memory->expects_reset;
        sample_init(&job->last_sample);
        job->run.edgeless = 0; /* an edge may have been awaited in vain for this reason alone */
    }
    if (!is_fresh)
        latches_note_change(job, before, false);
    if (is_fresh || has_changed)
        latches_forget(job, is_fresh);
    /* Our own codes can land on a chip that has just been reset. They meet its power-up scale, but nothing
     * flows, because it has not been started. */
    const bool is_unstarted = was_reset && !chip_is_lit(job->chip, found);
    job->result.outcome.found_over_limit |=
        (has_changed || !memory->has_been_read) && !is_unstarted &&
        chip_exceeds_limit(job->chip, found, &job->order.board, &job->result.excess);
    memory->intact_at = memory->write_clock;
    memory->has_been_read = true;
    memory->expects_reset = false;
}

/* The switch comes first, so that a chip that must be dark does not wait for the rest to be read. */
static int read_chip(struct job *job)
{
    const struct register_info *first = job->switch_register;
    const struct regs before = job->memory.held;
    struct regs found;

    chip_reset_values(job->chip, &found);
    int r = job_read(job, first, &found.value[first->address]);
    if (r < 0)
        return r;
    take_value(job, first, found.value[first->address], !job->memory.has_been_read);
    job->run.knows_switch = true;
    if (chip_is_switched_off(job->chip, &found))
        job_publish_light(job);

    for (size_t i = 0; r == 0 && i < job->chip->register_count; i++) {
        const struct register_info *info = &job->chip->registers[i];

        if (info->writable && info != first)
            r = job_read(job, info, &found.value[info->address]);
    }
    if (r < 0)
        return r;
    take_contents(job, &before, &found);
    job_publish_light(job);
    job->run.is_careful = true;
    return 0;
}

/* Of a chip that cannot be read we assume the worst: that its outputs are on. */
static void guess_chip(struct job *job)
{
    struct image lit = {0};
    struct regs reset;

    chip_darken(job->chip, &lit);
    for (size_t reg = 0; reg < REGISTER_SPACE; reg++)
        lit.regs.value[reg] ^= lit.mask[reg];
    chip_reset_values(job->chip, &reset);
    image_merge(&lit, &reset, &job->memory.held);
    job->memory.has_been_read = false;
    latches_forget(job, true);
}

int job_get_to_know(struct job *job)
{
    if (job->memory.is_known)
        return 0;
    job->run.knows_switch = false;
    job_distrust_reads(job);

    int r = open_bus(job);
    if (r == 0 && job->order.board.identify)
        r = identify(job);
    if (r == 0 && job->order.verify)
        r = read_chip(job);
    job->run.knows_switch = false;
    if (r < 0)
        return r;
    job->memory.contents_unknown = !job->order.verify;
    if (job->memory.contents_unknown)
        guess_chip(job);
    job->memory.is_known = true;
    return job->result.outcome.was_reset && job->order.stops_at_reset ? -ERESTART : 0;
}

static int check_register(struct job *job, const struct register_info *info)
{
    uint8_t value;

    if (!info || !job->memory.is_known || !job->order.verify)
        return 0;
    const int r = job_read(job, info, &value);
    if (r == 0 && !job_holds(job, info, value))
        job->memory.is_known = false;
    return r;
}

int job_check_for_reset(struct job *job)
{
    const int r = check_register(job, sentinel(job));

    if (job->memory.is_known)
        job->memory.intact_at = job->memory.write_clock;
    return r;
}

int job_check_registers(struct job *job, const struct register_set *set)
{
    int r = 0;

    for (int reg = register_set_next(set, 0); r == 0 && reg >= 0; reg = register_set_next(set, reg + 1)) {
        const struct register_info *info = chip_register(job->chip, (uint8_t)reg);

        if (info && info->writable)
            r = check_register(job, info);
    }
    return r;
}
