/* Every transfer of a job passes through here. This is where the job shares its bus, where darkness overtakes
 * it, and where a damaged read is caught. */
#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "daemon/job/steps.h"
#include "daemon/os/clock.h"

enum {
    MAX_TRACED = 4096,
    MAX_LOOKS = 4,
};

static void before_transfer(void *context, int64_t now_us)
{
    struct job *job = context;

    task_mark_blocking(&job->task, now_us);
}

static void after_transfer(void *context, const struct transfer *transfer)
{
    struct job *job = context;
    struct job_result *result = &job->result;

    task_mark_blocking(&job->task, 0);
    result->bus_errors += transfer->result < 0;
    if (job->order.tracing && result->trace_count < MAX_TRACED) {
        result->trace = xrealloc(result->trace, result->trace_count + 1, sizeof(*result->trace));
        result->trace[result->trace_count++] = (struct traced){clock_unix_seconds(), *transfer};
    }
}

int job_lose(struct job *job, int code, const char *activity, ...)
{
    struct error *error = &job->result.error;
    const char *bus = job->handle->label;
    char text[ERROR_MESSAGE_SIZE];
    va_list args;

    job->memory.is_known = job->run.knows_switch = false;
    job->result.state = code == -ENXIO || code == -ENODEV ? STATE_ABSENT
                        : code == -ETIMEDOUT              ? STATE_STALLED
                                                          : STATE_FAILED;
    va_start(args, activity);
    vsnprintf(text, sizeof(text), activity, args);
    va_end(args);
    if (code == -ENXIO && job->link.bus->kind == BUS_SPI)
        error_set(
            error, ERROR_DEVICE,
            "nothing answers on %s: check the chip's power, its chip select and its interface mode pins",
            bus);
    else if (code == -ENXIO)
        error_set(error, ERROR_DEVICE,
                  "nothing answers at 0x%02x on %s: check the chip's power, its enable pin and its address",
                  job->link.address, bus);
    else if (code == -ENODEV)
        error_set(error, ERROR_DEVICE, "%s is gone: plug its adapter back in", bus);
    else if (code == -EADDRINUSE)
        error_set(error, ERROR_DEVICE,
                  "a kernel driver owns address 0x%02x on %s: check the address, or unbind that driver",
                  job->link.address, bus);
    else
        error_set(error, ERROR_DEVICE, "%s failed: %s; check the wiring of %s", text,
                  code == -EILSEQ ? "no two reads agree" : errno_text(code), bus);
    return code;
}

static int lose_at(struct job *job, int code, const char *verb, const struct register_info *info)
{
    return job_lose(job, code, "%s register 0x%02x (%s)", verb, info->address, info->name);
}

bool job_is_cancelled(struct job *job)
{
    return job->run.is_cancellable && atomic_load(&job->phase) == JOB_CANCELLED;
}

bool job_must_be_dark(struct job *job)
{
    const bool is_lighting = job->run.ignores_dark && atomic_load(&job->phase) != JOB_CANCELLED;
    const enum darkness darkness = atomic_load(&job->dark);
    const bool is_dark = darkness == DARKNESS_NOW || (darkness == DARKNESS_KEEP && job->memory.is_known &&
                                                      !image_is_empty(&job->order.goal.image) &&
                                                      !chip_is_lit(job->chip, &job->memory.held));

    return job->run.keeps_dark || (is_dark && !is_lighting);
}

static bool agree(const struct job *job, uint8_t reg, uint8_t a, uint8_t b)
{
    const struct evidence *evidence = job->chip->evidence;

    for (size_t i = 0; i < evidence->noisy_count; i++) {
        const struct noisy_register *noisy = &evidence->noisy[i];

        if (noisy->address == reg)
            return abs((a & ~noisy->undefined) - (b & ~noisy->undefined)) <= noisy->tolerance;
    }
    return a == b;
}

/* Reads until two looks agree, unless the first gives the value that was last confirmed. A later look that
 * gives that value settles nothing, since the register may have changed and that look be the wrong one.
 * Reading changes nothing on these chips, since their latches are cleared by writes. */
static int read_until_sure(struct job *job, uint8_t reg, uint8_t *ret_value)
{
    struct chip_memory *memory = &job->memory;
    const bool has_last = !job->run.reads_twice && register_set_has(&memory->has_last_read, reg);
    uint8_t looks[MAX_LOOKS];

    for (size_t count = 0; count < MAX_LOOKS; count++) {
        if (count > 0)
            task_yield(&job->task);
        const int r = job->link.io.read(&job->link.io, reg, &looks[count]);
        if (r < 0)
            return r;

        size_t agreeing = 0;
        for (size_t i = 0; i < count; i++)
            agreeing += agree(job, reg, looks[i], looks[count]);
        if (agreeing > 0 ||
            (count == 0 && has_last && agree(job, reg, memory->last_read.value[reg], looks[count]))) {
            job->result.misreads += count - agreeing;
            *ret_value = memory->last_read.value[reg] = looks[count];
            register_set_add(&memory->has_last_read, reg);
            return 0;
        }
    }
    job->result.misreads += MAX_LOOKS - 1;
    return -EILSEQ;
}

void job_distrust_reads(struct job *job)
{
    job->memory.has_last_read = (struct register_set){0};
}

static int write_register(struct job *job, uint8_t reg, uint8_t value)
{
    const struct register_info *info = chip_register(job->chip, reg);
    uint8_t *last = &job->memory.last_read.value[reg];
    const int r = job->link.io.write(&job->link.io, reg, value);

    if (r == 0 && info) {
        *last = (uint8_t)((value & ~info->transient) | (*last & info->transient));
        register_set_add(&job->memory.has_last_read, reg);
    }
    return r;
}

static void list_write(struct job *job, uint8_t reg, uint8_t value)
{
    struct job_result *result = &job->result;

    if (result->write_count < JOB_MAX_WRITES) {
        result->writes[result->write_count].reg = reg;
        result->writes[result->write_count++].value = value;
    }
}

void job_publish_light(struct job *job)
{
    const bool is_lit = chip_is_lit(job->chip, &job->memory.held);

    atomic_store(&job->light, is_lit ? LIGHT_LIT : LIGHT_DARK);
    if (!is_lit)
        task_relax(&job->task);
}

static void hold(struct job *job, const struct register_info *info, uint8_t value)
{
    struct chip_memory *memory = &job->memory;
    const struct regs before = memory->held;
    uint8_t *held = &memory->held.value[info->address];

    *held = (uint8_t)((*held & ~info->writable) | (value & info->writable));
    latches_note_change(job, &before, true);
}

int job_write(struct job *job, uint8_t reg, uint8_t value)
{
    const struct register_info *info = chip_register(job->chip, reg);
    struct chip_memory *memory = &job->memory;
    struct regs next = memory->held;
    uint8_t found = value;

    list_write(job, reg, value);
    if (job->order.dry_run) {
        hold(job, info, value);
        return 0;
    }
    /* A write that fails or hangs may land all the same, so the chip counts as lit from now on. */
    next.value[reg] = value;
    if (memory->is_known && !memory->contents_unknown && chip_is_lit(job->chip, &next))
        atomic_store(&job->light, LIGHT_LIT);
    memory->written_at[reg] = ++memory->write_clock;
    int r = write_register(job, reg, value);
    if (r < 0)
        return lose_at(job, r, "writing", info);
    hold(job, info, value);

    if (job->order.verify) {
        task_yield(&job->task);
        r = read_until_sure(job, reg, &found);
    }
    if (r < 0)
        return lose_at(job, r, "reading", info);
    if ((found ^ value) & info->writable) {
        hold(job, info, found);
        job->result.state = STATE_FAILED;
        error_set(&job->result.error, ERROR_DEVICE,
                  "register 0x%02x (%s) reads back 0x%02x after 0x%02x was written", reg, info->name,
                  found & ~info->transient, value);
        r = -EBADMSG;
    }
    if (memory->is_known || chip_is_switched_off(job->chip, &memory->held))
        job_publish_light(job);
    return r;
}

int job_strobe(struct job *job, uint8_t reg, uint8_t value)
{
    list_write(job, reg, value);

    const int r = job->order.dry_run ? 0 : write_register(job, reg, value);
    return r < 0 ? lose_at(job, r, "writing", chip_register(job->chip, reg)) : 0;
}

int job_switch_off(struct job *job)
{
    const struct chip *chip = job->chip;
    struct outcome *outcome = &job->result.outcome;
    const uint8_t before = job->memory.held.value[chip->dark.reg];

    if (chip_is_switched_off(chip, &job->memory.held))
        return 0;
    if (!outcome->darkened)
        outcome->switch_before = before;
    outcome->darkened = true;
    return job_write(job, chip->dark.reg, (uint8_t)((before & ~chip->dark.mask) | chip->dark.value));
}

/* Another program may run a chip that has no goal, so its switch is read before it is changed. */
static int refresh_switch(struct job *job)
{
    uint8_t value;
    const int r = read_until_sure(job, job->chip->dark.reg, &value);

    if (r < 0)
        return lose_at(job, r, "reading", job->switch_register);
    hold(job, job->switch_register, value);
    if (chip_is_switched_off(job->chip, &job->memory.held))
        job_publish_light(job);
    return 0;
}

static int darken_if_asked(struct job *job)
{
    const bool can_write = (job->memory.is_known && !job->memory.contents_unknown) || job->run.knows_switch;

    if (!can_write || job->order.dry_run || job->run.switch_refused || job->run.keeps_dark ||
        !job_must_be_dark(job) || chip_is_switched_off(job->chip, &job->memory.held))
        return 0;

    int r = job->order.verify && image_is_empty(&job->order.goal.image) ? refresh_switch(job) : 0;
    if (r == 0)
        r = job_switch_off(job);
    if (r != -EBADMSG)
        return r;
    /* The rest of the job goes on. Its plan meets this fault again, and reports it. */
    job->run.switch_refused = true;
    job->result.state = STATE_OK;
    return 0;
}

int job_checkpoint(struct job *job)
{
    const size_t writes = job->result.write_count;

    task_yield(&job->task);
    const int r = darken_if_asked(job);
    if (job->result.write_count > writes)
        task_yield(&job->task);
    return r;
}

void job_wait_until(struct job *job, int64_t until_us)
{
    while (!job->order.dry_run && clock_now_us() < until_us) {
        task_wait_until(&job->task, until_us);
        (void)darken_if_asked(job); /* after a failure the chip is no longer known, which the caller sees */
    }
}

int job_read(struct job *job, const struct register_info *info, uint8_t *ret_value)
{
    int r = job_checkpoint(job);

    if (r < 0)
        return r;
    r = read_until_sure(job, info->address, ret_value);
    return r < 0 ? lose_at(job, r, "reading", info) : 0;
}

/* A selftest puts back what it found, which could light a chip that has been darkened meanwhile. */
static int hook_checkpoint(struct job *job)
{
    const int r = job_checkpoint(job);
    const bool must_end =
        job->order.kind == JOB_SELFTEST && (job->result.outcome.darkened || job_is_cancelled(job));

    return r == 0 && must_end ? -ECANCELED : r;
}

static int hook_read(struct io *io, uint8_t reg, uint8_t *ret_value)
{
    struct job *job = CONTAINER_OF(io, struct job, io);
    const int r = hook_checkpoint(job);

    return r < 0 ? r : read_until_sure(job, reg, ret_value);
}

static int hook_write(struct io *io, uint8_t reg, uint8_t value)
{
    struct job *job = CONTAINER_OF(io, struct job, io);
    const int r = hook_checkpoint(job);

    return r < 0 ? r : write_register(job, reg, value);
}

static void hook_wait(struct io *io, uint16_t ms)
{
    job_wait_until(CONTAINER_OF(io, struct job, io), clock_now_us() + (int64_t)ms * 1000);
}

void transfers_attach(struct job *job, const struct device_config *config)
{
    job->io = (struct io){hook_read, hook_write, hook_wait};
    link_init(&job->link, job->handle->bus, config->address, config->spi_hz);
    job->link.id_register = config->chip->id_register;
    job->link.before = before_transfer;
    job->link.after = after_transfer;
    job->link.context = job;
    job->link.now_us = clock_now_us;
}
