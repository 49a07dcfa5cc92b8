#include "daemon/os/worker.h"

#include <errno.h>
#include <event2/event.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "daemon/os/clock.h"
#include "daemon/os/log.h"

enum {
    STACK_SIZE = 1024 * 1024,
    SPARE_THREAD_US = 1000000, /* a further thread ends when it has had nothing to do for this long */
};

struct worker {
    LIST_ENTRY(worker) link;
    char *key;
    size_t users;
    _Atomic int64_t blocked_since_us;

    pthread_mutex_t lock; /* guards what follows, and the tasks' claims and flags */
    pthread_cond_t changed;
    struct claim_list claims; /* of every task that has not finished */
    struct task *running;
    size_t threads, free_threads;
    bool stopping;
};

static struct {
    LIST_HEAD(, worker) workers;
    size_t tasks_out;
    struct wakeup *idle;
    int fd;
    struct event *event;

    pthread_mutex_t lock; /* guards the list that follows */
    struct claim_list finished;
} pool = {.lock = PTHREAD_MUTEX_INITIALIZER};

static struct task *task_of(struct claim *claim)
{
    return claim ? CONTAINER_OF(claim, struct task, claim) : NULL;
}

static void on_finished(evutil_socket_t fd, short what, void *context)
{
    struct claim_list batch = TAILQ_HEAD_INITIALIZER(batch);
    eventfd_t count;

    (void)what;
    (void)context;
    (void)eventfd_read(fd, &count);
    pthread_mutex_lock(&pool.lock);
    TAILQ_CONCAT(&batch, &pool.finished, link);
    pthread_mutex_unlock(&pool.lock);

    for (struct claim *claim = TAILQ_FIRST(&batch), *next; claim; claim = next) {
        next = TAILQ_NEXT(claim, link);
        pool.tasks_out--;
        task_of(claim)->done(task_of(claim));
    }
    if (pool.tasks_out == 0 && pool.idle)
        wakeup_soon(pool.idle);
}

int workers_open(struct wakeup *idle)
{
    pool.fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (pool.fd < 0)
        return -errno;
    pool.idle = idle;
    TAILQ_INIT(&pool.finished);
    pool.event = event_new(loop_base(), pool.fd, EV_READ | EV_PERSIST, on_finished, NULL);
    event_add(pool.event, NULL);
    return 0;
}

void workers_close(void)
{
    if (!pool.event)
        return;
    event_free(pool.event);
    pool.event = NULL;
    close(pool.fd);
}

bool workers_are_idle(void)
{
    return pool.tasks_out == 0;
}

static void hand_back(struct task *task)
{
    pthread_mutex_lock(&pool.lock);
    const bool is_first = TAILQ_EMPTY(&pool.finished);
    TAILQ_INSERT_TAIL(&pool.finished, &task->claim, link);
    pthread_mutex_unlock(&pool.lock);
    if (is_first)
        (void)eventfd_write(pool.fd, 1);
}

static void wait_for_change(struct worker *worker, int64_t until_us)
{
    const struct timespec until = {(time_t)(until_us / 1000000), (long)(until_us % 1000000) * 1000};

    if (until_us == NEVER_US)
        pthread_cond_wait(&worker->changed, &worker->lock);
    else
        pthread_cond_timedwait(&worker->changed, &worker->lock, &until);
}

/* The task that may take the worker now, or NULL. */
static struct task *next_task(const struct worker *worker)
{
    return worker->running ? NULL : task_of(claims_pick(&worker->claims, clock_now_us()));
}

static void *work(void *context);

static int start_thread(struct worker *worker)
{
    pthread_attr_t attributes;
    pthread_t thread;
    sigset_t all;
    sigset_t before;

    /* A signal must not interrupt a transfer. */
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
    const int r = pthread_create(&thread, &attributes, work, worker);
    pthread_attr_destroy(&attributes);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    worker->threads += r == 0;
    worker->free_threads += r == 0;
    return -r;
}

/* Makes sure that the next task has a thread, and returns false if none can be had. */
static bool provide_thread(struct worker *worker)
{
    const struct task *next = next_task(worker);

    return !next || next->has_begun || worker->free_threads > 0 || start_thread(worker) == 0;
}

/* Returns NULL when the thread should end. */
static struct task *await_new_task(struct worker *worker)
{
    const int64_t spare_until_us = clock_now_us() + SPARE_THREAD_US;

    for (;;) {
        struct task *task = next_task(worker);
        const bool is_spare = worker->threads > 1;

        if (task && !task->has_begun)
            return task;
        if (worker->stopping || (is_spare && clock_now_us() >= spare_until_us))
            return NULL;
        wait_for_change(worker, is_spare ? spare_until_us : NEVER_US);
    }
}

static void *work(void *context)
{
    struct worker *worker = context;

    pthread_mutex_lock(&worker->lock);
    for (struct task *task; (task = await_new_task(worker));) {
        task->has_begun = true;
        worker->running = task;
        worker->free_threads--;
        pthread_mutex_unlock(&worker->lock);
        task->run(task);

        pthread_mutex_lock(&worker->lock);
        TAILQ_REMOVE(&worker->claims, &task->claim, link);
        worker->running = NULL;
        worker->free_threads++;
        if (worker->threads > 1)
            pthread_cond_broadcast(&worker->changed);
        pthread_mutex_unlock(&worker->lock);
        hand_back(task);
        pthread_mutex_lock(&worker->lock);
    }
    worker->threads--;
    worker->free_threads--;
    pthread_cond_broadcast(&worker->changed);
    pthread_mutex_unlock(&worker->lock);
    return NULL;
}

static void worker_free(struct worker *worker)
{
    pthread_cond_destroy(&worker->changed);
    pthread_mutex_destroy(&worker->lock);
    free(worker->key);
    free(worker);
}

static struct worker *worker_create(const char *key)
{
    struct worker *worker = xcalloc(1, sizeof(*worker));
    pthread_condattr_t attributes;

    worker->key = xstrdup(key);
    pthread_mutex_init(&worker->lock, NULL);
    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(&worker->changed, &attributes);
    pthread_condattr_destroy(&attributes);
    TAILQ_INIT(&worker->claims);

    pthread_mutex_lock(&worker->lock);
    const int r = start_thread(worker);
    pthread_mutex_unlock(&worker->lock);
    if (r == 0) {
        LIST_INSERT_HEAD(&pool.workers, worker, link);
        return worker;
    }
    worker_free(worker);
    log_daemon(LOG_WARNING, "cannot start a thread for %s (%s): it shares another's, and can stall with it",
               key, errno_text(r));
    if (LIST_EMPTY(&pool.workers))
        abort();
    return LIST_FIRST(&pool.workers);
}

struct worker *worker_get(const char *key)
{
    struct worker *worker;

    LIST_FOREACH(worker, &pool.workers, link)
        if (strcmp(worker->key, key) == 0)
            break;
    if (!worker)
        worker = worker_create(key);
    worker->users++;
    return worker;
}

void worker_put(struct worker *worker)
{
    if (!worker || --worker->users > 0)
        return;
    pthread_mutex_lock(&worker->lock);
    worker->stopping = true;
    pthread_cond_broadcast(&worker->changed);
    while (worker->threads > 0)
        wait_for_change(worker, NEVER_US);
    pthread_mutex_unlock(&worker->lock);
    LIST_REMOVE(worker, link);
    worker_free(worker);
}

static void announce_and_unlock(struct worker *worker)
{
    const bool is_free = !worker->running;

    (void)provide_thread(worker);
    pthread_mutex_unlock(&worker->lock);
    if (is_free)
        pthread_cond_broadcast(&worker->changed);
}

void worker_submit(struct worker *worker, struct task *task, enum urgency urgency)
{
    pool.tasks_out++;
    task->worker = worker;
    task->has_begun = task->is_hurried = false;
    claim_init(&task->claim, urgency, clock_now_us());
    pthread_mutex_lock(&worker->lock);
    TAILQ_INSERT_TAIL(&worker->claims, &task->claim, link);
    announce_and_unlock(worker);
}

void task_hurry(struct task *task)
{
    pthread_mutex_lock(&task->worker->lock);
    task->is_hurried = true;
    claim_hurry(&task->claim);
    announce_and_unlock(task->worker);
}

/* Gives the worker up, and returns when it is this task's turn again. The caller has the lock. */
static void step_aside(struct task *task)
{
    struct worker *worker = task->worker;

    worker->running = NULL;
    pthread_cond_broadcast(&worker->changed);
    for (;;) {
        /* If no thread can be had for a new task, the old ones go on, so that one of theirs becomes free. */
        const bool is_forced = !provide_thread(worker);
        const bool is_ready = task->claim.ready_us <= clock_now_us();

        if (next_task(worker) == task || (is_forced && is_ready))
            break;
        wait_for_change(worker, is_ready ? NEVER_US : task->claim.ready_us);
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
        step_aside(task);
    pthread_mutex_unlock(&worker->lock);
}

void task_wait_until(struct task *task, int64_t until_us)
{
    pthread_mutex_lock(&task->worker->lock);
    if (!task->is_hurried) {
        task->claim.ready_us = until_us;
        step_aside(task);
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

void task_mark_blocking(struct task *task, bool blocking)
{
    atomic_store_explicit(&task->worker->blocked_since_us, blocking ? clock_now_us() : 0,
                          memory_order_relaxed);
}

int64_t worker_blocked_us(const struct worker *worker, int64_t now_us)
{
    const int64_t since_us = atomic_load_explicit(&worker->blocked_since_us, memory_order_relaxed);

    return since_us ? now_us - since_us : 0;
}
