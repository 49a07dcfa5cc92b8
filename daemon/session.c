#include "daemon/session.h"

#include <errno.h>
#include <string.h>

enum {
    FRAME_US = 50000,
    /* Every register is read back within this time, with room to spare under the 30 s that we promise. */
    CHECK_ROUND_MS = 25000,
    UNDO_TRIES = 3,
    MAX_TRACED = 4096,
};

static void before_transfer(void *context)
{
    const struct session *session = context;

    worker_mark_blocking(session->wire->worker, true);
}

static void after_transfer(void *context, const struct transfer *transfer)
{
    struct session *session = context;
    struct job_result *result = &session->result;

    worker_mark_blocking(session->wire->worker, false);
    result->bus_errors += transfer->result < 0;
    if (session->order.tracing && result->trace_count < MAX_TRACED) {
        result->trace = xrealloc(result->trace, result->trace_count + 1, sizeof(*result->trace));
        result->trace[result->trace_count++] = (struct traced){unix_seconds(), *transfer};
    }
}

void session_init(struct session *session, const struct device_config *config, struct wire *wire)
{
    session->chip = config->chip;
    session->wire = wire;
    session->damage = REPAIR_RESET;
    sample_init(&session->last_sample);
    link_init(&session->link, wire->bus, config->address, config->spi_hz);
    session->link.id_register = config->chip->id_register;
    session->link.before = before_transfer;
    session->link.after = after_transfer;
    session->link.context = session;
}

struct job_order *session_prepare(struct session *session, const struct device_config *config,
                                  enum job_kind kind)
{
    size_t writable = 0;

    for (size_t i = 0; i < config->chip->register_count; i++)
        writable += config->chip->registers[i].writable != 0;
    const size_t polls = config->poll_ms < CHECK_ROUND_MS ? CHECK_ROUND_MS / config->poll_ms : 1;

    session->order = (struct job_order){
        .kind = kind,
        .identify = config->board.identify,
        .verify = config->verify,
        .spi_hz = config->spi_hz,
        .check_count = (writable + polls - 1) / polls,
        .may_repair = true,
    };
    atomic_store(&session->phase, JOB_OPEN);
    return &session->order;
}

static bool end_phase(struct session *session, enum job_phase phase)
{
    enum job_phase open = JOB_OPEN;

    return atomic_compare_exchange_strong(&session->phase, &open, phase);
}

bool session_cancel(struct session *session)
{
    return end_phase(session, JOB_CANCELLED);
}

/* Notes that nothing is known of the chip any more, and why. result.error has the transfer's own words. */
static int lose(struct session *session, int code)
{
    struct job_result *result = &session->result;
    const struct link *link = &session->link;
    const char *bus = session->wire->name;

    session->known = false;
    result->state = code == -ENXIO || code == -ENODEV ? STATE_ABSENT
                    : code == -ETIMEDOUT              ? STATE_STALLED
                                                      : STATE_FAILED;
    if (code == -ENXIO && link->bus->kind == BUS_SPI)
        error_set(
            &result->error, ERROR_DEVICE,
            "nothing answers on %s: check the chip's power, its chip select and its interface mode pins",
            bus);
    else if (code == -ENXIO)
        error_set(&result->error, ERROR_DEVICE,
                  "nothing answers at 0x%02x on %s: check the chip's power, its enable pin and its address",
                  link->address, bus);
    else if (code == -ENODEV)
        error_set(&result->error, ERROR_DEVICE, "the bus %s is gone: plug its adapter back in", bus);
    else if (code == -EADDRINUSE)
        error_set(&result->error, ERROR_DEVICE,
                  "a kernel driver owns address 0x%02x on %s: check the address, or unbind that driver",
                  link->address, bus);
    else
        error_set(&result->error, ERROR_DEVICE, "%s; check the wiring of %s", result->error.message, bus);
    return code;
}

/* For a hook, which gives no words of its own. */
static int lose_while(struct session *session, int code, const char *activity)
{
    char buffer[64];

    error_set(&session->result.error, ERROR_DEVICE, "%s failed: %s", activity,
              strerror_r(-code, buffer, sizeof(buffer)));
    return lose(session, code);
}

static int open_bus(struct session *session)
{
    struct bus *bus = session->link.bus;

    worker_mark_blocking(session->wire->worker, true);
    const int r = bus->ops->open(bus, &session->result.error);
    worker_mark_blocking(session->wire->worker, false);
    if (r < 0) {
        session->known = false;
        session->result.error.kind = ERROR_DEVICE;
        session->result.state = r == -ENOENT || r == -ENODEV || r == -ENXIO ? STATE_ABSENT : STATE_FAILED;
    }
    return r;
}

static int identify(struct session *session)
{
    char seen[160] = "";
    const int r = session->chip->identify(&session->link.io, seen, sizeof(seen));

    if (r != -EMEDIUMTYPE)
        return r < 0 ? lose_while(session, r, "identifying the chip") : 0;
    session->result.state = STATE_WRONG_CHIP;
    error_set(
        &session->result.error, ERROR_DEVICE,
        "the config says %s, but what answers seems to be %s: nothing is written to it; check \"chip\" and "
        "where the config puts it",
        session->chip->name, seen);
    return r;
}

static bool differs(const struct register_info *info, const struct regs *regs, uint8_t value)
{
    return (regs->value[info->address] ^ value) & info->writable;
}

/* A register that a reset would change. The one written longest ago is lost in any reset that loses anything,
 * even if a change has written others since. */
static const struct register_info *sentinel(const struct session *session)
{
    const struct register_info *best = NULL;

    for (size_t i = 0; i < session->chip->register_count; i++) {
        const struct register_info *info = &session->chip->registers[i];

        if (!info->reset_unknown && differs(info, &session->held, info->reset) &&
            (!best || session->written_at[info->address] < session->written_at[best->address]))
            best = info;
    }
    return best;
}

static int read_chip(struct session *session)
{
    const struct regs before = session->held;
    const int r = io_read_all(&session->link.io, session->chip, &session->held, &session->result.error);

    if (r < 0)
        return lose(session, r);
    if (memcmp(&before, &session->held, sizeof(before)) != 0) {
        session->damage = sentinel(session) ? REPAIR_DRIFT : REPAIR_RESET;
        if (session->damage == REPAIR_RESET)
            sample_init(&session->last_sample);
    }
    session->careful = true;
    return 0;
}

/* Of a chip that cannot be read we assume the worst: that its outputs are on. */
static void guess_chip(struct session *session)
{
    struct image dark = {0};
    struct regs reset;

    session->chip->darken(&dark);
    for (size_t reg = 0; reg < REGISTER_SPACE; reg++)
        dark.regs.value[reg] ^= dark.mask[reg];
    chip_reset_values(session->chip, &reset);
    image_merge(&dark, &reset, &session->held);
}

/* Start-up, a chip that returns and a chip that was reset all begin here. */
static int get_to_know(struct session *session)
{
    if (session->known)
        return 0;

    int r = open_bus(session);
    if (r == 0 && session->order.identify)
        r = identify(session);
    if (r == 0 && session->order.verify)
        r = read_chip(session);
    if (r < 0)
        return r;
    session->blank = !session->order.verify;
    if (session->blank)
        guess_chip(session);
    session->last_write_us = monotonic_us(); /* someone may just have written */
    session->known = true;
    return 0;
}

/* Forgets the chip if a register (or NULL) does not hold what it did. */
static int confirm(struct session *session, const struct register_info *info)
{
    struct regs now;

    if (!info || !session->known || !session->order.verify)
        return 0;
    const int r = io_read_held(&session->link.io, info, &now, &session->result.error);
    if (r < 0)
        return lose(session, r);
    if (differs(info, &session->held, now.value[info->address]))
        session->known = false;
    else
        session->held.value[info->address] = now.value[info->address];
    return 0;
}

static int check_registers(struct session *session)
{
    const struct chip *chip = session->chip;
    int r = confirm(session, sentinel(session));

    for (size_t checked = 0; r == 0 && checked < session->order.check_count;) {
        const struct register_info *info = &chip->registers[session->next_check];

        session->next_check = (session->next_check + 1) % chip->register_count;
        if (info->writable) {
            r = confirm(session, info);
            checked++;
        }
    }
    return r;
}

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
        return lose(session, r);
    if (r < 0)
        result->state = STATE_FAILED;
    return r;
}

/* A reset in the midst of start-up would put the remaining codes on power-up scales, so look for one. */
static int check_steady(struct session *session)
{
    const int r = session->careful && !session->order.dry_run ? confirm(session, sentinel(session)) : 0;

    if (r < 0 || session->known)
        return r;
    session->result.state = STATE_FAILED;
    return error_set(&session->result.error, ERROR_DEVICE,
                     "the chip lost its settings while they were being written: check its supply");
}

enum manner {
    CANCELLABLE = 1,
    EVEN_IF_DARK = 2,
};

static int run_command(struct session *session, enum command command, unsigned manner)
{
    struct plan plan;

    plan_init(&plan, session->chip, &session->held);
    int r = session->chip->command(command, &plan, &session->result.error);
    const bool was_dark = atomic_load(&session->dark);

    for (size_t i = 0; r == 0 && i < plan.count; i++) {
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
    static const uint8_t nothing[REGISTER_SPACE];

    if (!session->blank || session->order.dry_run || memcmp(image->mask, nothing, sizeof(nothing)) == 0)
        return 0;
    if (dark && !session->chip->is_light) {
        *image = (struct image){0};
        session->chip->darken(image);
        return 0;
    }
    chip_reset_values(session->chip, &session->held);
    const int r = run_command(session, COMMAND_RESET, 0);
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
    return !(manner & EVEN_IF_DARK) && atomic_load(&session->dark);
}

static int converge(struct session *session, const struct image *lit, unsigned manner)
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

/* Converges, and keeps account of whether that mended anything. */
static int reach(struct session *session, const struct image *goal, unsigned manner)
{
    struct job_result *result = &session->result;
    const size_t writes = result->write_count;
    const int r = converge(session, goal, manner);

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

static int keep(struct session *session)
{
    static const struct image as_it_is;
    struct job_result *result = &session->result;

    if (session->damage != REPAIR_NONE && !session->order.may_repair) {
        result->unmended = true;
        return converge(session, &as_it_is, 0);
    }
    const int r = reach(session, &session->order.goal, 0);
    result->unmended = r < 0 && result->state == STATE_FAILED;
    result->tried_repair = result->unmended || result->repair != REPAIR_NONE;
    return r;
}

static int take_sample(struct session *session)
{
    struct job_result *result = &session->result;
    struct regs wanted;

    sample_init(&result->sample);
    result->sample.settings = session->order.settings.chip ? &session->order.settings : NULL;
    result->sample.previous = &session->last_sample;
    if (session->order.identify || session->order.verify) {
        image_merge(&session->order.goal, &session->held, &wanted);
        const int r = session->chip->poll(&session->link.io, &session->held, &wanted, &result->sample);

        if (r < 0)
            return lose_while(session, r, "polling the chip");
    }
    session->last_sample = result->sample;
    result->sampled = true;
    return 0;
}

static int run_poll(struct session *session)
{
    const int r = keep(session);

    /* A chip that refuses a setting still has a temperature to watch. */
    const int sampled = session->known ? take_sample(session) : 0;
    return sampled < 0 ? sampled : r;
}

static void undo(struct session *session, const struct image *image)
{
    struct job_result *result = &session->result;
    const struct error cause = result->error;
    int r = -EAGAIN;

    for (int i = 0; r < 0 && r != -ETIMEDOUT && i < UNDO_TRIES; i++) {
        result->state = STATE_OK;
        r = get_to_know(session);
        if (r == 0)
            r = reach(session, image, 0);
    }
    result->repair = REPAIR_NONE;
    result->undo_failed = r < 0;
    if (r < 0 && session->damage == REPAIR_NONE)
        session->damage = REPAIR_DRIFT;
    if (r == 0)
        result->error = cause;
}

static int run_change(struct session *session)
{
    const struct job_order *order = &session->order;
    int r = reach(session, &order->goal, CANCELLABLE | (order->lighting ? EVEN_IF_DARK : 0));

    if (r == 0 && !end_phase(session, JOB_FINISHED))
        r = -ECANCELED;
    if (r < 0 && !order->dry_run) {
        /* A wrong read-back may mean a reset or a stray write, so only a cancelled change trusts `held`. */
        session->known &= r == -ECANCELED;
        undo(session, &order->fallback);
    }
    return r;
}

static int run_read(struct session *session)
{
    struct io *io = &session->link.io;

    for (size_t i = 0; i < session->chip->register_count; i++) {
        const uint8_t reg = session->chip->registers[i].address;
        const bool wanted = session->order.reg == JOB_ALL_REGISTERS || session->order.reg == reg;
        const int r = wanted ? io->read(io, reg, &session->result.regs.value[reg]) : 0;

        if (r < 0)
            return lose_while(session, r, "reading the chip");
    }
    return 0;
}

static int run_command_job(struct session *session)
{
    const struct job_order *order = &session->order;
    int r = reach(session, &order->goal, CANCELLABLE);
    if (r < 0)
        return r;

    const size_t writes = session->result.write_count;
    r = run_command(session, order->command, CANCELLABLE);
    if (r < 0 && session->result.write_count == writes)
        return r;
    if (r < 0 || order->command == COMMAND_RESET)
        session->known = false;
    if (r == 0)
        r = get_to_know(session);
    if (r < 0) {
        undo(session, &order->goal);
        return r;
    }
    session->damage = REPAIR_NONE; /* what the command undid was not lost by accident */
    r = reach(session, &order->goal, 0);
    return r == 0 && order->command == COMMAND_DIAGNOSE ? take_sample(session) : r;
}

static int run_job(struct session *session)
{
    const struct job_order *order = &session->order;

    if (order->rescan || order->kind == JOB_SCAN)
        session->known &= !order->verify;
    if (atomic_load(&session->phase) == JOB_CANCELLED)
        return -ECANCELED;

    int r = order->kind == JOB_POLL ? check_registers(session) : 0;
    if (r == 0)
        r = get_to_know(session);
    if (r < 0)
        return r;

    switch (order->kind) {
    case JOB_POLL:
        return run_poll(session);
    case JOB_SYNC:
        return keep(session);
    case JOB_CHANGE:
        return run_change(session);
    case JOB_READ:
        return run_read(session);
    case JOB_COMMAND:
        return run_command_job(session);
    default:
        return 0;
    }
}

void session_run(struct session *session)
{
    memset(&session->result, 0, sizeof(session->result));
    session->result.state = STATE_OK;
    session->link.spi_hz = session->order.spi_hz;
    session->careful = false;
    session->result.code = run_job(session);
    end_phase(session, JOB_FINISHED);
}
