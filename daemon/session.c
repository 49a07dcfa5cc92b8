#include "daemon/session.h"

#include <errno.h>
#include <string.h>

#include "daemon/session_steps.h"

enum {
    /* Every register is read back within this time, with room to spare under the 30 s that we promise. */
    CHECK_ROUND_MS = 25000,
    TRIES = 3, /* of an undo, and of switching the outputs off */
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

void session_commit(struct session *session)
{
    session->owed = (struct image){0};
}

static int keep(struct session *session)
{
    static const struct image as_it_is;
    struct job_result *result = &session->result;

    if (session->damage != REPAIR_NONE && !session->order.may_repair) {
        result->unmended = true;
        return session_converge(session, &as_it_is, 0);
    }
    const struct image *goal = &session->order.goal;
    const int r = session_reach(session, image_is_empty(goal) ? &session->owed : goal, 0);
    if (r == 0)
        session_commit(session);
    result->unmended = r < 0 && result->state == STATE_FAILED;
    result->tried_repair = result->unmended || result->repair != REPAIR_NONE;
    return r;
}

static int run_poll(struct session *session)
{
    const int r = keep(session);

    /* A chip that refuses a setting still has a temperature to watch. */
    const int sampled = session->known && !session->result.sampled ? session_take_sample(session) : 0;
    return sampled < 0 ? sampled : r;
}

static void undo(struct session *session, const struct image *image)
{
    struct job_result *result = &session->result;
    const struct error cause = result->error;
    int r = -EAGAIN;

    for (int i = 0; r < 0 && r != -ETIMEDOUT && i < TRIES; i++) {
        result->state = STATE_OK;
        r = session_get_to_know(session);
        if (r == 0)
            r = session_reach(session, image, 0);
    }
    result->repair = REPAIR_NONE;
    result->undo_failed = r < 0;
    if (r < 0 && session->damage == REPAIR_NONE)
        session->damage = REPAIR_DRIFT;
    if (r == 0)
        result->error = cause;
}

static int run_sync(struct session *session)
{
    struct job_result *result = &session->result;
    int r = -EAGAIN;

    /* For a device that is leaving, no later poll will try again. */
    for (int i = 0; r < 0 && r != -ETIMEDOUT && i < (atomic_load(&session->dark) ? TRIES : 1); i++) {
        result->state = STATE_OK;
        r = session_check_darkness(session);
        if (r == 0)
            r = session_get_to_know(session);
        if (r == 0)
            r = keep(session);
    }
    return r;
}

/* A chip that is only watched, or whose profile is broken, has no goal to go back to. */
static const struct image *note_fallback(struct session *session)
{
    const struct job_order *order = &session->order;

    if (!image_is_empty(&order->fallback) || order->dry_run || session->blank)
        return &order->fallback;
    if (image_is_empty(&session->owed)) {
        session->damage = REPAIR_NONE;
        for (size_t i = 0; i < session->chip->register_count; i++) {
            const struct register_info *info = &session->chip->registers[i];

            image_put(&session->owed, info->address, info->writable, session->held.value[info->address]);
        }
    }
    return &session->owed;
}

static int run_change(struct session *session)
{
    const struct job_order *order = &session->order;
    const struct image *fallback = note_fallback(session);
    int r = session_reach(session, &order->goal, CANCELLABLE | (order->lighting ? EVEN_IF_DARK : 0));

    if (r == 0 && !end_phase(session, JOB_FINISHED))
        r = -ECANCELED;
    if (r < 0 && !order->dry_run) {
        /* A wrong read-back may mean a reset or a stray write, so only a cancelled change trusts `held`. */
        session->known &= r == -ECANCELED;
        undo(session, fallback);
        if (!session->result.undo_failed)
            session_commit(session);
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
            return session_lose_while(session, r, "reading the chip");
        /* A register that something else has changed need not wait for the rolling check. */
        if (wanted && session->order.verify &&
            !session_holds(session, &session->chip->registers[i], session->result.regs.value[reg]))
            session->known = false;
    }
    return session_get_to_know(session);
}

static int run_command_job(struct session *session)
{
    const struct job_order *order = &session->order;
    const bool wipes = command_wipes(session->chip, order->command);
    int r = session_reach(session, &order->goal, CANCELLABLE);

    if (r == 0 && wipes)
        r = session_look_for_trip(session, NULL);
    if (r < 0)
        return r;

    const size_t writes = session->result.write_count;
    r = session_command(session, order->command, CANCELLABLE);
    if (r < 0 && session->result.write_count == writes)
        return r;
    if (r < 0 || wipes)
        session->known = false;
    if (r == 0)
        r = session_get_to_know(session);
    if (r < 0) {
        undo(session, &order->goal);
        return r;
    }
    session->damage = REPAIR_NONE; /* what the command undid was not lost by accident */
    r = session_reach(session, &order->goal, 0);
    return r == 0 && order->command == COMMAND_DIAGNOSE ? session_take_sample(session) : r;
}

static int run_job(struct session *session)
{
    const struct job_order *order = &session->order;

    if (order->rescan || order->kind == JOB_SCAN)
        session->known &= !order->verify;
    if (atomic_load(&session->phase) == JOB_CANCELLED)
        return -ECANCELED;

    if (order->kind == JOB_SYNC)
        return run_sync(session);

    int r = order->kind == JOB_POLL ? session_check_registers(session) : 0;
    if (r == 0)
        r = session_get_to_know(session);
    if (r < 0)
        return r;

    switch (order->kind) {
    case JOB_POLL:
        return run_poll(session);
    case JOB_CHANGE:
        return run_change(session);
    case JOB_READ:
        return run_read(session);
    case JOB_COMMAND:
        return run_command_job(session);
    default:
        session->damage = REPAIR_NONE; /* what a scan finds is the state to build on */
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
