/* Private to this folder: a worker, and the threads on which its tasks take turns. */
#pragma once

#include <pthread.h>

#include "daemon/os/worker.h"

struct worker {
    LIST_ENTRY(worker) link;
    char *key;
    size_t users;
    struct wakeup start; /* wakes a thread for all that has been submitted in one round of the event loop */
    void (*hand_back)(struct task *task); /* called for each task that is over, without the lock */
    _Atomic int64_t blocked_since_us;

    pthread_mutex_t lock;     /* guards what follows, and the tasks' claims and flags */
    struct claim_list claims; /* of every task that has not finished */
    struct task *running;
    LIST_HEAD(, thread) idle; /* the first has worked most recently, and is the next to work */
    LIST_HEAD(, thread) ended;
    size_t threads;
    bool stopping;
    pthread_cond_t stopped;
};

/* Starts the worker's first thread. Returns 0 or a negative errno. Either way, threads_close() must follow.
 */
int threads_open(struct worker *worker);
void threads_close(struct worker *worker);

/* Releases the worker's lock, and wakes the thread whose turn it is, if the worker is free. */
void threads_dispatch_and_unlock(struct worker *worker);

static inline struct task *task_of(struct claim *claim)
{
    return claim ? CONTAINER_OF(claim, struct task, claim) : NULL;
}
