#include "daemon/worker.h"

#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/util.h"
#include "daemon/os/log.h"

enum {
    STACK_SIZE = 1024 * 1024
};

TAILQ_HEAD(task_list, task);

struct worker {
    struct pool *pool;
    LIST_ENTRY(worker) link;
    char *key;
    size_t users;
    pthread_t thread;
    _Atomic int64_t blocked_since_us;

    pthread_mutex_t lock; /* guards what follows */
    pthread_cond_t wake;
    struct task_list queue;
    bool stopping;
};

struct pool {
    LIST_HEAD(, worker) workers;
    int fd;
    struct event *event;

    pthread_mutex_t lock;
    struct task_list finished;
};

static void on_finished(evutil_socket_t fd, short what, void *context)
{
    struct pool *pool = context;
    struct task_list batch = TAILQ_HEAD_INITIALIZER(batch);
    eventfd_t count;

    (void)what;
    (void)eventfd_read(fd, &count);
    pthread_mutex_lock(&pool->lock);
    TAILQ_CONCAT(&batch, &pool->finished, link);
    pthread_mutex_unlock(&pool->lock);

    for (struct task *task = TAILQ_FIRST(&batch), *next; task; task = next) {
        next = TAILQ_NEXT(task, link);
        task->done(task);
    }
}

struct pool *pool_create(struct event_base *base)
{
    const int fd = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
    if (fd < 0)
        return NULL;

    struct pool *pool = xcalloc(1, sizeof(*pool));
    pool->fd = fd;
    pthread_mutex_init(&pool->lock, NULL);
    TAILQ_INIT(&pool->finished);
    pool->event = event_new(base, fd, EV_READ | EV_PERSIST, on_finished, pool);
    event_add(pool->event, NULL);
    return pool;
}

void pool_destroy(struct pool *pool)
{
    if (!pool)
        return;
    event_free(pool->event);
    close(pool->fd);
    pthread_mutex_destroy(&pool->lock);
    free(pool);
}

struct event_base *pool_base(const struct pool *pool)
{
    return event_get_base(pool->event);
}

static void hand_back(struct pool *pool, struct task *task)
{
    pthread_mutex_lock(&pool->lock);
    const bool first = TAILQ_EMPTY(&pool->finished);
    TAILQ_INSERT_TAIL(&pool->finished, task, link);
    pthread_mutex_unlock(&pool->lock);
    if (first)
        (void)eventfd_write(pool->fd, 1);
}

static struct task *next_task(struct worker *worker)
{
    pthread_mutex_lock(&worker->lock);
    while (TAILQ_EMPTY(&worker->queue) && !worker->stopping)
        pthread_cond_wait(&worker->wake, &worker->lock);
    struct task *task = TAILQ_FIRST(&worker->queue);
    if (task) {
        TAILQ_REMOVE(&worker->queue, task, link);
        task->waiting = false;
    }
    pthread_mutex_unlock(&worker->lock);
    return task;
}

static void *work(void *context)
{
    struct worker *worker = context;

    for (struct task *task; (task = next_task(worker));) {
        task->run(task);
        hand_back(worker->pool, task);
    }
    return NULL;
}

static int start_thread(struct worker *worker)
{
    pthread_attr_t attributes;
    sigset_t all;
    sigset_t before;

    /* A signal must not interrupt a transfer. */
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, STACK_SIZE);
    const int r = pthread_create(&worker->thread, &attributes, work, worker);
    pthread_attr_destroy(&attributes);
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    return -r;
}

static void worker_free(struct worker *worker)
{
    pthread_cond_destroy(&worker->wake);
    pthread_mutex_destroy(&worker->lock);
    free(worker->key);
    free(worker);
}

static struct worker *worker_create(struct pool *pool, const char *key)
{
    struct worker *worker = xcalloc(1, sizeof(*worker));

    worker->pool = pool;
    worker->key = xstrdup(key);
    pthread_mutex_init(&worker->lock, NULL);
    pthread_cond_init(&worker->wake, NULL);
    TAILQ_INIT(&worker->queue);

    const int r = start_thread(worker);
    if (r == 0) {
        LIST_INSERT_HEAD(&pool->workers, worker, link);
        return worker;
    }
    worker_free(worker);
    log_write((struct log_entry){.topic = LOG_TOPIC_DAEMON, .priority = LOG_WARNING},
              "cannot start a thread for %s (%s): it shares another's, and can stall with it", key,
              strerror(-r));
    if (LIST_EMPTY(&pool->workers))
        abort();
    return LIST_FIRST(&pool->workers);
}

struct worker *worker_get(struct pool *pool, const char *key)
{
    struct worker *worker;

    LIST_FOREACH(worker, &pool->workers, link)
        if (strcmp(worker->key, key) == 0)
            break;
    if (!worker)
        worker = worker_create(pool, key);
    worker->users++;
    return worker;
}

void worker_put(struct worker *worker)
{
    if (!worker || --worker->users > 0)
        return;
    pthread_mutex_lock(&worker->lock);
    worker->stopping = true;
    pthread_mutex_unlock(&worker->lock);
    pthread_cond_signal(&worker->wake);
    pthread_join(worker->thread, NULL);
    LIST_REMOVE(worker, link);
    worker_free(worker);
}

/* Urgent tasks keep their order among themselves. */
static void enqueue(struct worker *worker, struct task *task)
{
    struct task *later = task->urgent ? TAILQ_FIRST(&worker->queue) : NULL;

    while (later && later->urgent)
        later = TAILQ_NEXT(later, link);
    if (later)
        TAILQ_INSERT_BEFORE(later, task, link);
    else
        TAILQ_INSERT_TAIL(&worker->queue, task, link);
    task->waiting = true;
}

void worker_submit(struct worker *worker, struct task *task)
{
    pthread_mutex_lock(&worker->lock);
    enqueue(worker, task);
    pthread_mutex_unlock(&worker->lock);
    pthread_cond_signal(&worker->wake);
}

void worker_hurry(struct worker *worker, struct task *task)
{
    pthread_mutex_lock(&worker->lock);
    if (task->waiting && !task->urgent) {
        TAILQ_REMOVE(&worker->queue, task, link);
        task->urgent = true;
        enqueue(worker, task);
    }
    pthread_mutex_unlock(&worker->lock);
}

void worker_mark_blocking(struct worker *worker, bool blocking)
{
    atomic_store_explicit(&worker->blocked_since_us, blocking ? monotonic_us() : 0, memory_order_relaxed);
}

int64_t worker_blocked_us(const struct worker *worker, int64_t now_us)
{
    const int64_t since = atomic_load_explicit(&worker->blocked_since_us, memory_order_relaxed);

    return since ? now_us - since : 0;
}
