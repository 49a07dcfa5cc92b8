/* The kinds of job. */
#include "daemon/job/job.h"

#include <errno.h>
#include <math.h>
#include <string.h>

#include "daemon/job/steps.h"
#include "daemon/os/clock.h"

enum {
    /* Every register is read back within this time, with room to spare under the 30 s that we promise. */
    CHECK_ROUND_MS = 25000,
    TRIES = 3,             /* of an undo, and of switching the outputs off */
    READ_SLICE_US = 50000, /* after this a long read lets the chip's own poll through */
};

static const struct image as_it_is;

void job_attach(struct job *job, const struct device_config *config, struct bus_handle *handle)
{
    if (job->chip != config->chip) {
        job->memory = (struct chip_memory){.damage = REPAIR_RESET};
        chip_reset_values(config->chip, &job->memory.held);
        sample_init(&job->last_sample);
    }
    job->memory.is_known = false;
    job->chip = config->chip;
    job->switch_register = chip_switch_register(config->chip);
    job->handle = handle;
    transfers_attach(job, config);
}

struct job_order *job_prepare(struct job *job, const struct device_config *config, enum job_kind kind)
{
    job->order = (struct job_order){
        .kind = kind,
        .board = config->board,
        .verify = config->verify,
        .frame_ms = config->frame_ms,
        .polls_per_round = config->poll_ms < CHECK_ROUND_MS ? CHECK_ROUND_MS / config->poll_ms : 1,
        .may_repair = true,
    };
    job->link.spi_hz = config->spi_hz;
    atomic_store(&job->phase, JOB_OPEN);
    return &job->order;
}

static bool end_phase(struct job *job, enum job_phase phase)
{
    enum job_phase open = JOB_OPEN;

    return atomic_compare_exchange_strong(&job->phase, &open, phase);
}

bool job_cancel(struct job *job)
{
    return end_phase(job, JOB_CANCELLED);
}

/* Checks some registers, and reads the whole chip again if one of them has changed. */
static int check_and_know(struct job *job, const struct register_set *set)
{
    const int r = job_check_registers(job, set);

    return r < 0 ? r : job_get_to_know(job);
}

static struct register_set switch_if_dark(struct job *job)
{
    struct register_set set = {0};

    if (job_must_be_dark(job))
        register_set_add(&set, job->chip->dark.reg);
    return set;
}

/* While a first reading is pending, a lit chip is left alone, except that its sensor is started. */
static int keep_as_found(struct job *job)
{
    const struct evidence *evidence = job->chip->evidence;
    struct image sensor = {0};

    if (evidence->start_sensor && job->order.board.needs_sensor)
        evidence->start_sensor(&sensor);
    job->order.goal.is_passing = true;
    return job_converge(job, &sensor);
}

/* Reaching a goal proves only the currents that fall. A fade is not completed until those that rise are in
 * force. */
static int await_end_of_fade(struct job *job)
{
    const unsigned outputs = job->order.ending_latches;

    if (!outputs || !chip_is_lit(job->chip, &job->memory.held))
        return 0;
    const int r = witness_await(job, outputs & latches_that(job, LATCH_BEHIND, NULL));
    job->result.outcome.lacks_edge = r > 0;
    return r > 0 ? 0 : r;
}

/* Brings the chip to its goal, as far as the policy allows that now. */
static int keep_goal(struct job *job)
{
    const struct job_order *order = &job->order;
    struct chip_memory *memory = &job->memory;
    struct outcome *outcome = &job->result.outcome;

    if (order->goal.rule == RULE_AS_FOUND && !image_is_empty(&order->goal.image)) {
        if (chip_is_lit(job->chip, &memory->held) && !memory->contents_unknown)
            return keep_as_found(job);
        job->run.keeps_dark = true;
    }
    if (memory->damage != REPAIR_NONE && !order->may_repair &&
        !chip_exceeds_limit(job->chip, &memory->held, &order->board, NULL)) {
        outcome->unmended = true;
        return job_converge(job, &as_it_is);
    }

    int r = job_reach(job, &order->goal.image);
    if (r == 0)
        r = await_end_of_fade(job);
    outcome->holds_goal = r == 0;
    outcome->unmended = r < 0 && job->result.state == STATE_FAILED;
    outcome->tried_repair = outcome->unmended || job->result.repair != REPAIR_NONE;
    return r;
}

/* A poll reads half of the registers that bear on max_current_ma, so that an excess is found within two. It
 * also reads its share of the others, which take turns. */
static void list_share(struct job *job, struct register_set *set)
{
    const struct chip *chip = job->chip;
    struct chip_memory *memory = &job->memory;
    struct register_set limited = {0};
    unsigned rank = memory->polls++;
    size_t others = 0;

    if (isfinite(job->order.board.max_current_ma) && chip->evidence->list_limited)
        chip->evidence->list_limited(&memory->held, &limited);
    for (size_t i = 0; i < chip->register_count; i++) {
        if (!register_set_has(&limited, chip->registers[i].address))
            others += chip->registers[i].writable != 0;
        else if (rank++ % 2 == 0 || job->order.polls_per_round == 1)
            register_set_add(set, chip->registers[i].address);
    }
    for (size_t left = (others + job->order.polls_per_round - 1) / job->order.polls_per_round; left > 0;) {
        const struct register_info *info = &chip->registers[memory->next_check];

        memory->next_check = memory->next_check + 1 < chip->register_count ? memory->next_check + 1 : 0;
        if (info->writable && !register_set_has(&limited, info->address)) {
            register_set_add(set, info->address);
            left--;
        }
    }
}

static int check_for_poll(struct job *job)
{
    const struct chip *chip = job->chip;
    struct register_set set = switch_if_dark(job);
    struct bus *bus = job->link.bus;

    if (job->memory.is_known && bus->ops->check && bus->ops->check(bus) < 0)
        (void)job_lose(job, -ENODEV, "checking the bus");
    job->result.state = STATE_OK; /* opening it again will tell */
    for (size_t i = 0; i < chip->context_count && image_is_empty(&job->order.goal.image); i++)
        register_set_add(&set, chip->context[i]);
    list_share(job, &set);

    const int r = job_check_for_reset(job);
    return r < 0 ? r : check_and_know(job, &set);
}

static int run_poll(struct job *job)
{
    int r = check_for_poll(job);
    if (r < 0)
        return r;

    r = keep_goal(job);
    /* A chip that refuses a setting still has a temperature to watch. */
    const int sampled = job->memory.is_known && !job->result.outcome.sampled ? job_take_sample(job) : 0;
    if (sampled < 0)
        return sampled;
    if (!job->result.outcome.holds_goal || job->result.outcome.tripped ||
        !job->result.sample.has_latched_codes)
        return r;

    r = witness_look(job, latches_that(job, LATCH_NEWLY_OVERDUE, NULL));
    if (r < 0)
        return r;
    /* A DAC that shows another code may have it from someone else, in the register or only in the latch. */
    r = witness_check_registers(job, latches_that(job, LATCH_BEHIND, NULL));
    return r == -EAGAIN || (r == 0 && latches_that(job, LATCH_EXCEEDS, NULL)) ? keep_goal(job) : r;
}

static int run_sync(struct job *job)
{
    const struct register_set set = switch_if_dark(job);
    int r = job->order.ends_fade ? job_check_for_reset(job) : 0;

    if (r == 0)
        r = check_and_know(job, &set);
    return r < 0 ? r : keep_goal(job);
}

static int darken_once(struct job *job)
{
    const struct register_set set = switch_if_dark(job);
    const size_t writes = job->result.write_count;
    int r = job_checkpoint(job);

    /* If nothing had to be written, the chip itself must show that it is dark. */
    if (r == 0 && job->result.write_count == writes)
        r = job_check_registers(job, &set);
    if (r == 0)
        r = job_get_to_know(job);
    return r < 0 && r != -ERESTART ? r : job_converge(job, &as_it_is);
}

static int run_darken(struct job *job)
{
    int r = darken_once(job);

    for (int tries = 1; r < 0 && r != -ETIMEDOUT && tries < TRIES; tries++) {
        job->result.state = STATE_OK;
        job->run.switch_refused = false;
        r = darken_once(job);
    }
    return r;
}

static void undo(struct job *job, const struct image *image)
{
    struct job_result *result = &job->result;
    const struct error cause = result->error;
    int r = -EAGAIN;

    job->run.is_cancellable = job->run.ignores_dark = false;
    for (int i = 0; r < 0 && r != -ETIMEDOUT && r != -ERESTART && i < TRIES; i++) {
        result->state = STATE_OK;
        r = job_get_to_know(job);
        if (r == 0)
            r = job_reach(job, image);
    }
    result->repair = REPAIR_NONE;
    result->undo_failed = r < 0;
    result->outcome.holds_goal = r == 0;
    if (r < 0 && job->memory.damage == REPAIR_NONE)
        job->memory.damage = REPAIR_DRIFT;
    if (r == 0 || r == -ERESTART)
        result->error = cause;
}

/* Those of the registers that a change will not write. The others are read back anyway. */
static struct register_set unwritten(const struct job *job, const struct register_set *set)
{
    struct register_set left = {0};
    struct regs to;

    image_merge(&job->order.goal.image, &job->memory.held, &to);
    for (size_t i = 0; i < job->chip->register_count; i++) {
        const struct register_info *info = &job->chip->registers[i];

        if (register_set_has(set, info->address) && job_holds(job, info, to.value[info->address]))
            register_set_add(&left, info->address);
    }
    return left;
}

/* A change succeeds only if the chip itself shows what the request names, even where nothing was written. */
static int make_change(struct job *job)
{
    const struct job_order *order = &job->order;
    const struct register_set before = unwritten(job, &order->check_before);
    const struct register_set after = unwritten(job, &order->check_after);
    const bool is_fresh = job->run.is_careful;
    int r = is_fresh ? 0 : check_and_know(job, &before);

    if (r == 0 && order->probed_latches)
        r = job_probe_edges(job, order->probed_latches);
    if (r > 0 || r == -EAGAIN) {
        job->result.lacks_edges = r > 0 || job->run.has_made_edges;
        return -ERESTART;
    }
    if (r == 0)
        r = job_reach(job, &order->goal.image);
    if (r == 0 && !is_fresh && order->checks_for_reset)
        r = job_check_for_reset(job);
    if (r == 0 && !is_fresh)
        r = job_check_registers(job, &after);
    if (r < 0 || job->memory.is_known)
        return r;
    r = job_get_to_know(job);
    return r < 0 ? r : job_reach(job, &order->goal.image);
}

static int try_change_in_memory(struct job *job)
{
    const struct chip_memory memory = job->memory;

    job->order.dry_run = true;
    const int r = job_reach(job, &job->order.goal.image);
    job->memory = memory;
    return r;
}

static int run_change(struct job *job)
{
    const bool is_dry_run = job->order.dry_run;

    job->order.dry_run = false; /* the chip is read, and darkened, in earnest */
    int r = job_get_to_know(job);
    if (r < 0)
        return r;
    job->run.is_cancellable = true;
    job->run.ignores_dark = job->order.lighting;
    if (is_dry_run)
        return try_change_in_memory(job);

    r = make_change(job);
    if (r == 0 && !end_phase(job, JOB_FINISHED))
        r = -ECANCELED;
    if (r < 0 && r != -ERESTART) {
        /* A wrong read-back may mean a reset or a stray write, so only a cancelled change trusts `held`. */
        job->memory.is_known &= r == -ECANCELED;
        job->order.goal.is_passing = false;
        undo(job, &job->order.fallback);
    }
    return r;
}

static int run_scan(struct job *job)
{
    job->memory.is_known &= !job->order.verify;

    const int r = job_get_to_know(job);
    if (r == 0)
        job->memory.damage = REPAIR_NONE; /* what a scan finds is the state to build on */
    return r;
}

static int run_read(struct job *job)
{
    struct job_result *result = &job->result;
    int r = job_get_to_know(job);
    const int64_t slice_ends_us = clock_now_us() + READ_SLICE_US;
    bool has_changed = false;

    for (result->read_end = job->order.first; r == 0 && result->read_end < job->order.end;) {
        const struct register_info *info = &job->chip->registers[result->read_end++];

        r = job_read(job, info, &result->regs.value[info->address]);
        /* A register that something else has changed need not wait for a poll to find it. */
        has_changed |=
            r == 0 && job->order.verify && !job_holds(job, info, result->regs.value[info->address]);
        if (clock_now_us() >= slice_ends_us)
            break;
    }
    job->memory.is_known &= !has_changed;
    return r < 0 ? r : job_get_to_know(job);
}

static int reach_goal_first(struct job *job)
{
    int r = job_check_for_reset(job);

    if (r == 0)
        r = job_get_to_know(job);
    job->run.is_cancellable = true;
    return r < 0 ? r : job_reach(job, &job->order.goal.image);
}

static int run_command(struct job *job)
{
    const struct job_order *order = &job->order;
    const bool wipes = command_wipes(job->chip, order->command);
    struct regs wiped;
    int r = reach_goal_first(job);

    chip_reset_values(job->chip, &wiped);
    if (r == 0 && wipes)
        r = job_look_for_trip(job, &wiped);
    if (r < 0)
        return r;

    const size_t writes = job->result.write_count;
    r = job_command(job, order->command);
    if (r < 0 && job->result.write_count == writes)
        return r;
    job->run.is_cancellable = false;
    if (r < 0 || wipes)
        job->memory.is_known = false;
    if (r == 0)
        r = job_get_to_know(job);
    if (r < 0) {
        undo(job, &order->goal.image);
        return r;
    }
    job->memory.damage = REPAIR_NONE; /* what the command undid was not lost by accident */
    r = job_reach(job, &order->goal.image);
    return r == 0 && order->command == COMMAND_DIAGNOSE ? job_take_sample(job) : r;
}

static int run_selftest(struct job *job)
{
    int r = reach_goal_first(job);
    if (r < 0)
        return r;

    const struct regs held = job->memory.held;
    r = selftest_run(job->chip, &job->io, &held, &job->order.test->config, &job->order.test->checks);
    job->result.outcome.holds_goal = r == 0;
    if (r == 0)
        return 0;
    if (r == -ECANCELED)
        error_set(&job->result.error, ERROR_BUSY, "the outputs were switched off meanwhile");
    else
        (void)job_lose(job, r, "testing the chip");
    job->memory.is_known = false;
    job->order.kind = JOB_SYNC; /* its transfers are no longer those of the selftest */
    undo(job, &job->order.goal.image);
    return r;
}

static int (*const runners[])(struct job *job) = {
    [JOB_DARKEN] = run_darken,   [JOB_POLL] = run_poll,         [JOB_SYNC] = run_sync,
    [JOB_CHANGE] = run_change,   [JOB_SCAN] = run_scan,         [JOB_READ] = run_read,
    [JOB_COMMAND] = run_command, [JOB_SELFTEST] = run_selftest,
};

static void run_once(struct job *job)
{
    struct chip_memory *memory = &job->memory;
    struct job_result *result = &job->result;
    struct outcome *outcome = &result->outcome;

    memset(result, 0, offsetof(struct job_result, error));
    result->error.kind = ERROR_NONE;
    result->error.message[0] = '\0';
    memset(&job->run, 0, sizeof(job->run));
    for (size_t i = 0; i < LATCHES_MAX; i++)
        memory->latches[i].has_new_code = false;
    result->state = STATE_OK;
    outcome->kind = job->order.kind;
    memory->expects_reset |= job->order.was_unpowered;
    if (job->order.was_unpowered || (job->order.rescan && job->order.verify))
        memory->is_known = false;

    result->code = atomic_load(&job->phase) == JOB_CANCELLED ? -ECANCELED : runners[job->order.kind](job);
    end_phase(job, JOB_FINISHED);
    if (result->code < 0 && result->error.kind == ERROR_NONE)
        error_set(&result->error, ERROR_DEVICE, "the work on the chip broke off: %s",
                  errno_text(result->code));

    outcome->succeeded = result->code == 0;
    outcome->is_known = memory->is_known;
    outcome->held = memory->held;
    outcome->holds_over_limit = memory->is_known && !memory->contents_unknown &&
                                chip_exceeds_limit(job->chip, &memory->held, &job->order.board, NULL);
    outcome->not_latched = memory->is_unlatched;
    latches_judge(job);
}

/* Whether the result holds nothing that the event loop would miss if the next run replaced it. */
static bool was_uneventful(struct job *job)
{
    const struct job_result *result = &job->result;

    return result->code == 0 && result->outcome.holds_goal && !result->outcome.sampled &&
           !result->outcome.holds_over_limit && !job->run.is_careful && result->repair == REPAIR_NONE &&
           result->bus_errors == 0 && result->misreads == 0 && !job->order.tracing &&
           !job->order.was_unpowered && !job_must_be_dark(job);
}

/* A job that follows a fade makes one step in each run. That spares the event loop two wake-ups a step. */
void job_run(struct task *task)
{
    struct job *job = CONTAINER_OF(task, struct job, task);
    struct course *course = job->order.course;
    const int64_t now_us = course ? clock_now_us() : 0;

    if (course) {
        fade_advance(&course->fade, now_us);
        goal_make(course->wanted, &course->fade, &course->heat, &job->order.goal);
    }
    run_once(job);
    if (!course || !was_uneventful(job))
        return;
    job->result.outcome.last_step = &job->order.goal;
    if (job->order.goal.is_passing)
        task->repeats_us = fade_next_step_us(&course->fade, now_us);
}
