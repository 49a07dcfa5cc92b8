/* How the tasks of one worker take turns. Waking a thread costs more than a transfer's own work, so each
 * thread has a condition of its own, and only the one whose turn it is gets woken. */
#include "daemon/os/threads.h"

#include <signal.h>
#include <stdlib.h>

#include "base/util.h"
#include "daemon/os/clock.h"

enum {
    STACK_SIZE = 1024 * 1024,
    SPARE_THREAD_US = 1000000, /* a further thread ends when it has had nothing to do for this long */
};

/* This lasts as long as its worker, so that it can be signalled after the lock has been released. */
struct thread {
    LIST_ENTRY(thread) link; /* among the idle or the ended ones */
    struct worker *worker;
    pthread_cond_t wake;
    int64_t wakes_us; /* by itself, from its latest wait */
};

static void *work(void *context);

static struct thread *thread_create(struct worker *worker)
{
    struct thread *thread = xcalloc(1, sizeof(*thread));
    pthread_condattr_t attributes;

    thread->worker = worker;
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&thread->wake, &attributes);
    pthread_condattr_destroy(&attributes);
    return thread;
}

/* The new thread is idle. Returns 0 or a negative errno. */
static int start_thread(struct worker *worker)
{
    struct thread *thread = LIST_FIRST(&worker->ended);
    pthread_attr_t attributes;
    pthread_t id;
    sigset_t all;
    sigset_t before;

    if (thread)
        LIST_REMOVE(thread, link);
    else
        thread = thread_create(worker);

    /* A signal must not interrupt a transfer. */
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    const int r = pthread_create(&id, &attributes, work, thread);
    pthread_attr_destroy(&attributes);
    pthread_sigmask(SIG_SETMASK, &before, NULL);

    if (r == 0)
        LIST_INSERT_HEAD(&worker->idle, thread, link);
    else
        LIST_INSERT_HEAD(&worker->ended, thread, link);
    worker->threads += r == 0;
    return -r;
}

/* The task that may take the worker now, or NULL. */
static struct task *next_task(const struct worker *worker, int64_t now_us)
{
    return worker->running ? NULL : task_of(claims_pick(&worker->claims, now_us));
}

/* When the next of the tasks that wait without a thread becomes ready. */
static int64_t next_repeat_us(const struct worker *worker, int64_t now_us)
{
    int64_t next_us = NEVER_US;
    struct claim *claim;

    TAILQ_FOREACH(claim, &worker->claims, link)
        if (!task_of(claim)->thread && claim->ready_us > now_us)
            next_us = earlier(next_us, claim->ready_us);
    return next_us;
}

/* The thread that has something to do, or NULL. An idle thread begins a task, or keeps the time for one. */
static struct thread *thread_to_wake(struct worker *worker, int64_t now_us)
{
    const struct task *next = next_task(worker, now_us);

    if (next && next->thread)
        return next->thread;
    const int64_t needed_us = next ? 0 : worker->running ? NEVER_US : next_repeat_us(worker, now_us);
    if (needed_us == NEVER_US || (LIST_EMPTY(&worker->idle) && start_thread(worker) < 0))
        return NULL;

    struct thread *idle = LIST_FIRST(&worker->idle);
    return idle->wakes_us > needed_us ? idle : NULL;
}

void threads_dispatch_and_unlock(struct worker *worker)
{
    struct thread *thread = thread_to_wake(worker, clock_now_us());

    pthread_mutex_unlock(&worker->lock);
    if (thread)
        pthread_cond_signal(&thread->wake);
}

/* Passes the turn on, and sleeps until a time or until it is woken. */
static void sleep_until(struct thread *thread, int64_t until_us, int64_t now_us)
{
    const struct timespec until = {(time_t)(until_us / 1000000), (long)(until_us % 1000000) * 1000};
    struct worker *worker = thread->worker;

    thread->wakes_us = until_us;
    struct thread *other = thread_to_wake(worker, now_us);
    if (other)
        pthread_cond_signal(&other->wake);
    if (until_us == NEVER_US)
        pthread_cond_wait(&thread->wake, &worker->lock);
    else
        pthread_cond_timedwait(&thread->wake, &worker->lock, &until);
}

/* For an idle thread. Returns NULL when the thread should end. */
static struct task *await_new_task(struct thread *thread)
{
    struct worker *worker = thread->worker;
    int64_t now_us = clock_now_us();
    const int64_t spare_until_us = now_us + SPARE_THREAD_US;

    for (;; now_us = clock_now_us()) {
        struct task *task = next_task(worker, now_us);
        const bool is_first = thread == LIST_FIRST(&worker->idle);

        if (task && !task->thread)
            return task;
        if (worker->stopping || (!is_first && now_us >= spare_until_us))
            return NULL;
        /* While there are others, even the first may become a spare one in its sleep. */
        const int64_t check_us = worker->threads > 1 ? now_us + SPARE_THREAD_US : NEVER_US;
        sleep_until(thread, earlier(check_us, is_first ? next_repeat_us(worker, now_us) : NEVER_US), now_us);
    }
}

/* Returns whether the task is over. */
static bool end_run(struct task *task)
{
    struct worker *worker = task->worker;

    worker->running = NULL;
    task->thread = NULL;
    if (task->repeats_us != NEVER_US && !task->is_recalled) {
        claim_repeat(&task->claim, task->repeats_us);
        return false;
    }
    TAILQ_REMOVE(&worker->claims, &task->claim, link);
    return true;
}

static void *work(void *context)
{
    struct thread *thread = context;
    struct worker *worker = thread->worker;

    pthread_mutex_lock(&worker->lock);
    for (struct task *task; (task = await_new_task(thread));) {
        LIST_REMOVE(thread, link);
        task->thread = thread;
        task->repeats_us = NEVER_US;
        worker->running = task;
        pthread_mutex_unlock(&worker->lock);
        task->run(task);

        pthread_mutex_lock(&worker->lock);
        LIST_INSERT_HEAD(&worker->idle, thread, link);
        thread->wakes_us = 0;
        if (end_run(task)) {
            pthread_mutex_unlock(&worker->lock);
            worker->hand_back(task);
            pthread_mutex_lock(&worker->lock);
        }
    }
    LIST_REMOVE(thread, link);
    LIST_INSERT_HEAD(&worker->ended, thread, link);
    thread->wakes_us = 0;
    worker->threads--;
    pthread_cond_signal(&worker->stopped);
    pthread_mutex_unlock(&worker->lock);
    return NULL;
}

int threads_open(struct worker *worker)
{
    pthread_mutex_init(&worker->lock, NULL);
    pthread_cond_init(&worker->stopped, NULL);
    TAILQ_INIT(&worker->claims);

    pthread_mutex_lock(&worker->lock);
    const int r = start_thread(worker);
    pthread_mutex_unlock(&worker->lock);
    return r;
}

void threads_close(struct worker *worker)
{
    struct thread *thread;

    pthread_mutex_lock(&worker->lock);
    worker->stopping = true;
    LIST_FOREACH(thread, &worker->idle, link)
        pthread_cond_signal(&thread->wake);
    while (worker->threads > 0)
        pthread_cond_wait(&worker->stopped, &worker->lock);
    pthread_mutex_unlock(&worker->lock);

    thread = LIST_FIRST(&worker->ended);
    for (struct thread *next; thread; thread = next) {
        next = LIST_NEXT(thread, link);
        pthread_cond_destroy(&thread->wake);
        free(thread);
    }
    pthread_cond_destroy(&worker->stopped);
    pthread_mutex_destroy(&worker->lock);
}

/* Gives the worker up, and returns when it is this task's turn again. The caller has the lock. */
static void step_aside(struct task *task, int64_t now_us)
{
    struct worker *worker = task->worker;

    worker->running = NULL;
    for (;; now_us = clock_now_us()) {
        const struct task *next = next_task(worker, now_us);
        const bool is_ready = task->claim.ready_us <= now_us;

        /* If no thread can be had for a new task, the old ones go on, so that one of theirs becomes free. */
        if (next == task ||
            (is_ready && next && !next->thread && LIST_EMPTY(&worker->idle) && start_thread(worker) < 0))
            break;
        sleep_until(task->thread, is_ready ? NEVER_US : task->claim.ready_us, now_us);
    }
    worker->running = task;
}

void task_yield(struct task *task)
{
    struct worker *worker = task->worker;
    const int64_t now_us = clock_now_us();

    pthread_mutex_lock(&worker->lock);
    claim_renew(&task->claim, now_us);
    if (claims_pick(&worker->claims, now_us) != &task->claim)
        step_aside(task, now_us);
    pthread_mutex_unlock(&worker->lock);
}

void task_wait_until(struct task *task, int64_t until_us)
{
    pthread_mutex_lock(&task->worker->lock);
    if (!task->is_hurried) {
        task->claim.ready_us = until_us;
        step_aside(task, clock_now_us());
    }
    task->is_hurried = false;
    pthread_mutex_unlock(&task->worker->lock);
}

void task_relax(struct task *task)
{
    pthread_mutex_lock(&task->worker->lock);
    task->claim.darkens = false;
    pthread_mutex_unlock(&task->worker->lock);
}
