/* Workers do all that can block. There is one for each bus, sensor file and GPIO line, and for the disks.
 *
 * A worker runs one task at a time. A task may step aside between two transfers, or while it waits for its
 * chip, and claim.h decides who goes next. A task that has stepped aside keeps its thread, so a worker starts
 * further threads for as long as it needs them. A task that waits to be repeated needs no thread. */
#pragma once

#include "daemon/os/loop.h"
#include "daemon/policy/claim.h"

struct thread;
struct worker;

/* Embed this, and set the two functions. What it is embedded in belongs to the worker from submission until
 * `done` is called. */
struct task {
    void (*run)(struct task *task);  /* on the worker */
    void (*done)(struct task *task); /* then on the event loop */
    struct claim claim;
    struct worker *worker;
    struct thread *thread; /* from the start of a run to its end */
    bool is_hurried, is_recalled;

    /* A run may set this to a time at which the worker should run the task again, without the event loop. */
    int64_t repeats_us;
};

/* `idle` (or NULL) is woken whenever the last task has come back. Returns 0 or a negative errno. */
int workers_open(struct wakeup *idle);
void workers_close(void); /* once every worker has been put */
bool workers_are_idle(void);

/* The worker with this key, started if need be. Put it only when none of the caller's tasks is out. */
struct worker *worker_get(const char *key);
void worker_put(struct worker *worker);

/* Tasks of the same urgency begin in the order of their submission. */
void worker_submit(struct worker *worker, struct task *task, enum urgency urgency);

/* For how long the running task has been in a call that can hang. */
int64_t worker_blocked_us(const struct worker *worker, int64_t now_us);

/* From the event loop, for a task that is out: it goes ahead of all others, and a wait of its ends early. */
void task_hurry(struct task *task);

/* From the event loop, for a task that is out: it is not repeated any more. If it is between two runs, `done`
 * is called at once. */
void task_recall(struct task *task);

/* The rest is for a task that is running. */

/* Lets a task with a better claim go first. */
void task_yield(struct task *task);

/* Leaves the worker to other tasks until a time, or until the task is hurried. */
void task_wait_until(struct task *task, int64_t until_us);

/* The outputs are off, so the task is no longer urgent. */
void task_relax(struct task *task);

/* Marks the start of a call that can hang, with the time, and its end, with 0. */
void task_mark_blocking(struct task *task, int64_t since_us);
