/* The clock, the event loop and the workers. Each task has a stack of its own, and the one thread moves
 * between them. Time passes only while every task is in a call or a wait. */
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <ucontext.h>

#include "daemon/os/clock.h"
#include "simulation/world.h"

enum {
    STACK_SIZE = 256 * 1024,
    MAX_FIBERS = 64,
    MAX_WORKERS = 32,
};

struct worker {
    char key[96];
    size_t users;
    struct claim_list claims;
    struct task *running;
    int64_t blocked_since_us;
};

/* A fiber stands in for a thread. */
struct thread {
    struct task *task; /* NULL while it is free */
    ucontext_t context;
    char *stack;
    int64_t returns_us; /* from the call that it is in */
};

static struct thread fibers[MAX_FIBERS];
static struct thread *current;
static ucontext_t loop_context;

static struct machine {
    struct worker workers[MAX_WORKERS];
    size_t worker_count;
    struct claim_list finished;
    LIST_HEAD(, wakeup) timed;
    TAILQ_HEAD(, wakeup) due;
    int64_t paused_us;
    int64_t quiet_until_us; /* nothing but the current task has anything to do before this */
} machine;

void machine_boot(void)
{
    memset(&machine, 0, sizeof(machine));
    TAILQ_INIT(&machine.finished);
    TAILQ_INIT(&machine.due);
    for (size_t i = 0; i < MAX_FIBERS; i++)
        fibers[i].task = NULL;
}

int64_t clock_now_us(void)
{
    return world.now_us;
}

int64_t clock_since_boot_us(void)
{
    return world.now_us;
}

double clock_unix_seconds(void)
{
    return (double)world.now_us / 1e6;
}

int64_t loop_paused_us(int64_t now_us)
{
    (void)now_us;
    return machine.paused_us;
}

void machine_pause(int64_t duration_us)
{
    machine.paused_us += duration_us;
    world.now_us += duration_us;
}

void wakeup_soon(struct wakeup *wakeup)
{
    if (!wakeup->is_due)
        TAILQ_INSERT_TAIL(&machine.due, wakeup, due_link);
    wakeup->is_due = true;
}

void wakeup_at(struct wakeup *wakeup, int64_t at_us)
{
    if (!wakeup->is_timed)
        LIST_INSERT_HEAD(&machine.timed, wakeup, timed_link);
    wakeup->is_timed = true;
    wakeup->at_us = at_us;
}

void wakeup_cancel(struct wakeup *wakeup)
{
    if (wakeup->is_timed)
        LIST_REMOVE(wakeup, timed_link);
    if (wakeup->is_due)
        TAILQ_REMOVE(&machine.due, wakeup, due_link);
    wakeup->is_timed = wakeup->is_due = false;
}

struct worker *worker_get(const char *key)
{
    struct worker *worker = machine.workers;

    while (worker < machine.workers + machine.worker_count && strcmp(worker->key, key) != 0)
        worker++;
    if (worker == machine.workers + MAX_WORKERS)
        fail(NULL, "there are too many workers");
    if (worker == machine.workers + machine.worker_count) {
        machine.worker_count++;
        copy_text(worker->key, sizeof(worker->key), key);
        TAILQ_INIT(&worker->claims);
    }
    worker->users++;
    return worker;
}

void worker_put(struct worker *worker)
{
    if (worker && --worker->users == 0 && !TAILQ_EMPTY(&worker->claims))
        fail(NULL, "the worker for %s was stopped with a task out", worker->key);
}

void worker_submit(struct worker *worker, struct task *task, enum urgency urgency)
{
    task->worker = worker;
    task->thread = NULL;
    task->repeats_us = NEVER_US;
    task->is_hurried = task->is_recalled = false;
    claim_init(&task->claim, urgency, world.now_us);
    TAILQ_INSERT_TAIL(&worker->claims, &task->claim, link);
}

int64_t worker_blocked_us(const struct worker *worker, int64_t now_us)
{
    return worker->blocked_since_us ? now_us - worker->blocked_since_us : 0;
}

void task_mark_blocking(struct task *task, int64_t since_us)
{
    task->worker->blocked_since_us = since_us;
}

void task_hurry(struct task *task)
{
    task->is_hurried = true;
    claim_hurry(&task->claim);
}

void task_recall(struct task *task)
{
    const bool is_between_runs = !task->thread && task->repeats_us != NEVER_US && !task->is_recalled;

    task->is_recalled = true;
    if (is_between_runs) {
        TAILQ_REMOVE(&task->worker->claims, &task->claim, link);
        task->done(task);
    }
}

void task_relax(struct task *task)
{
    task->claim.darkens = false;
}

static void return_to_loop(void)
{
    swapcontext(&current->context, &loop_context);
}

void task_yield(struct task *task)
{
    claim_renew(&task->claim, world.now_us);
    if (claims_pick(&task->worker->claims, world.now_us) == &task->claim)
        return;
    task->worker->running = NULL;
    return_to_loop();
}

void task_wait_until(struct task *task, int64_t until_us)
{
    if (!task->is_hurried) {
        task->claim.ready_us = until_us;
        task->worker->running = NULL;
        return_to_loop();
    }
    task->is_hurried = false;
}

void machine_block_until(int64_t time_us)
{
    if (!current)
        return; /* start-up reads its files before time begins to matter */
    if (time_us < machine.quiet_until_us) {
        world.now_us = time_us > world.now_us ? time_us : world.now_us;
        return;
    }
    current->returns_us = time_us;
    return_to_loop();
}

void machine_crash(void)
{
    world.has_crashed = true;
    return_to_loop();
}

/* A fiber runs one task after another, so that it is set up only once for each process. */
static void run_tasks(void)
{
    for (;;) {
        struct task *task = current->task;

        task->repeats_us = NEVER_US;
        task->run(task);
        task->thread = NULL;
        if (task->repeats_us == NEVER_US || task->is_recalled) {
            TAILQ_REMOVE(&task->worker->claims, &task->claim, link);
            TAILQ_INSERT_TAIL(&machine.finished, &task->claim, link);
        } else {
            claim_repeat(&task->claim, task->repeats_us);
        }
        task->worker->running = NULL;
        current->task = NULL;
        current->returns_us = -1;
        return_to_loop();
    }
}

static struct thread *free_fiber(void)
{
    for (size_t i = 0; i < MAX_FIBERS; i++)
        if (!fibers[i].task)
            return &fibers[i];
    fail(NULL, "there are too many tasks");
}

static void begin(struct task *task)
{
    struct thread *fiber = free_fiber();

    /* A fiber that a crash has left in mid-task starts afresh. */
    if (fiber->returns_us != -1) {
        free(fiber->stack);
        fiber->stack = xrealloc(NULL, STACK_SIZE, 1);
        getcontext(&fiber->context);
        fiber->context.uc_stack = (stack_t){.ss_sp = fiber->stack, .ss_size = STACK_SIZE};
        makecontext(&fiber->context, run_tasks, 0);
    }
    fiber->task = task;
    fiber->returns_us = 0;
    task->thread = fiber;
}

/* When a worker next has something to do. */
static int64_t worker_due_us(const struct worker *worker)
{
    int64_t due_us = NEVER_US;
    const struct claim *claim;

    if (worker->running)
        return worker->running->thread->returns_us;
    TAILQ_FOREACH(claim, &worker->claims, link)
        due_us = earlier(due_us, claim->ready_us);
    return due_us;
}

static void run_worker(struct worker *worker)
{
    if (!worker->running)
        worker->running = CONTAINER_OF(claims_pick(&worker->claims, world.now_us), struct task, claim);
    if (!worker->running->thread)
        begin(worker->running);
    current = worker->running->thread;
    swapcontext(&loop_context, &current->context);
    current = NULL;
}

/* Returns when the next wake-up is due. */
static int64_t run_loop(void)
{
    struct wakeup *wakeup;

    for (unsigned turns = 0; turns < 100000; turns++) {
        struct claim *claim = TAILQ_FIRST(&machine.finished);
        int64_t next_us = NEVER_US;

        if (claim) {
            TAILQ_REMOVE(&machine.finished, claim, link);
            CONTAINER_OF(claim, struct task, claim)->done(CONTAINER_OF(claim, struct task, claim));
            continue;
        }
        wakeup = TAILQ_FIRST(&machine.due);
        if (wakeup) {
            TAILQ_REMOVE(&machine.due, wakeup, due_link);
            wakeup->is_due = false;
            wakeup->run(wakeup);
            continue;
        }
        LIST_FOREACH(wakeup, &machine.timed, timed_link) {
            if (wakeup->at_us <= world.now_us) {
                wakeup->at_us = NEVER_US;
                wakeup_soon(wakeup);
            }
            next_us = earlier(next_us, wakeup->at_us);
        }
        if (TAILQ_EMPTY(&machine.due))
            return next_us;
    }
    fail(NULL, "the event loop spins");
}

void machine_run_until(int64_t time_us)
{
    for (unsigned rounds = 0; !world.has_crashed; rounds++) {
        int64_t first_us = earlier(run_loop(), time_us);
        int64_t second_us = first_us;
        struct worker *first = NULL;

        for (struct worker *worker = machine.workers; worker < machine.workers + machine.worker_count;
             worker++) {
            const int64_t due_us = TAILQ_EMPTY(&worker->claims) ? NEVER_US : worker_due_us(worker);

            second_us = earlier(second_us, due_us < first_us ? first_us : due_us);
            first = due_us < first_us ? worker : first;
            first_us = earlier(first_us, due_us);
        }
        if (first_us > world.now_us) {
            world.now_us = first_us;
            rounds = 0;
        }
        if (rounds > 100000)
            fail(NULL, "jobs keep coming while no time passes");
        machine.quiet_until_us = second_us;
        if (first)
            run_worker(first);
        else if (world.now_us >= time_us)
            return;
    }
}

void log_write(struct log_entry entry, const char *format, ...)
{
    char text[1024];
    va_list args;

    if (!world.is_verbose)
        return;
    va_start(args, format);
    vsnprintf(text, sizeof(text), format, args);
    va_end(args);
    say("    log: %s%s%s", entry.device ? entry.device->name : "", entry.device ? ": " : "", text);
}

void log_findings(const struct report *report)
{
    for (size_t i = 0; i < report->count; i++)
        say("    log: %s", report->findings[i].text);
}

void events_emit(struct events *events, enum event_type type, const char *device, const char *name,
                 struct json_object *more)
{
    (void)events, (void)type, (void)device, (void)name;
    json_object_put(more);
}

bool events_are_traced(const struct events *events, const char *device)
{
    (void)events, (void)device;
    return false;
}

void events_trace(struct events *events, const struct device_config *device, const struct traced *traced)
{
    (void)events, (void)device, (void)traced;
}
