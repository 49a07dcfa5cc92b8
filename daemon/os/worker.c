/* The event loop's side of the workers: it gives them tasks, and takes the tasks back. */
#include "daemon/os/worker.h"

#include <errno.h>
#include <event2/event.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "daemon/os/clock.h"
#include "daemon/os/log.h"
#include "daemon/os/threads.h"

static struct {
    LIST_HEAD(, worker) workers;
    size_t tasks_out;
    struct wakeup *idle;
    int fd;
    struct event *event;

    pthread_mutex_t lock; /* guards the list that follows */
    struct claim_list finished;
} pool = {.lock = PTHREAD_MUTEX_INITIALIZER};

static void take_back(struct task *task)
{
    pool.tasks_out--;
    task->done(task);
    if (pool.tasks_out == 0 && pool.idle)
        wakeup_soon(pool.idle);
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
        take_back(task_of(claim));
        /* What follows from a result is done while its data is still in the processor's cache. */
        loop_run_due();
    }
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

static void start_tasks(struct wakeup *wakeup)
{
    struct worker *worker = CONTAINER_OF(wakeup, struct worker, start);

    pthread_mutex_lock(&worker->lock);
    threads_dispatch_and_unlock(worker);
}

static void worker_free(struct worker *worker)
{
    wakeup_cancel(&worker->start);
    threads_close(worker);
    free(worker->key);
    free(worker);
}

static struct worker *worker_create(const char *key)
{
    struct worker *worker = xcalloc(1, sizeof(*worker));

    worker->key = xstrdup(key);
    worker->start.run = start_tasks;
    worker->hand_back = hand_back;

    const int r = threads_open(worker);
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
    LIST_REMOVE(worker, link);
    worker_free(worker);
}

void worker_submit(struct worker *worker, struct task *task, enum urgency urgency)
{
    pool.tasks_out++;
    task->worker = worker;
    task->thread = NULL;
    task->repeats_us = NEVER_US;
    task->is_hurried = task->is_recalled = false;
    claim_init(&task->claim, urgency, clock_now_us());
    pthread_mutex_lock(&worker->lock);
    TAILQ_INSERT_TAIL(&worker->claims, &task->claim, link);
    if (urgency == URGENCY_NORMAL) {
        pthread_mutex_unlock(&worker->lock);
        wakeup_soon(&worker->start);
    } else {
        threads_dispatch_and_unlock(worker);
    }
}

void task_hurry(struct task *task)
{
    pthread_mutex_lock(&task->worker->lock);
    task->is_hurried = true;
    claim_hurry(&task->claim);
    threads_dispatch_and_unlock(task->worker);
}

void task_recall(struct task *task)
{
    struct worker *worker = task->worker;

    pthread_mutex_lock(&worker->lock);
    const bool is_between_runs = !task->thread && task->repeats_us != NEVER_US && !task->is_recalled;
    task->is_recalled = true;
    if (is_between_runs)
        TAILQ_REMOVE(&worker->claims, &task->claim, link);
    pthread_mutex_unlock(&worker->lock);
    if (is_between_runs)
        take_back(task);
}

void task_mark_blocking(struct task *task, int64_t since_us)
{
    atomic_store_explicit(&task->worker->blocked_since_us, since_us, memory_order_relaxed);
}

int64_t worker_blocked_us(const struct worker *worker, int64_t now_us)
{
    const int64_t since_us = atomic_load_explicit(&worker->blocked_since_us, memory_order_relaxed);

    return since_us ? now_us - since_us : 0;
}
