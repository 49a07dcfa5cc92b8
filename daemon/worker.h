/* Threads for all that can block: one for each bus, each sensor file, the config's disk and the state's. */
#pragma once

#include <event2/event.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "base/list.h"

#define CONTAINER_OF(pointer, type, member) ((type *)(void *)((char *)(pointer)-offsetof(type, member)))

/* Embed this. What it is embedded in belongs to the worker from submission until `done` is called. */
struct task {
    void (*run)(struct task *task);  /* on the worker */
    void (*done)(struct task *task); /* then on the event loop */
    TAILQ_ENTRY(task) link;
    bool waiting;
    bool urgent;
};

struct pool;
struct worker;

struct pool *pool_create(struct event_base *base);
void pool_destroy(struct pool *pool); /* once every worker has been put */
struct event_base *pool_base(const struct pool *pool);

/* The worker with this key, started if need be. Put it only when none of the caller's tasks is out. */
struct worker *worker_get(struct pool *pool, const char *key);
void worker_put(struct worker *worker);

void worker_submit(struct worker *worker, struct task *task);

/* Moves a task that still waits ahead of all that are not urgent. */
void worker_hurry(struct worker *worker, struct task *task);

/* A task marks each call that can hang, so that the event loop can see for how long it has. */
void worker_mark_blocking(struct worker *worker, bool blocking);
int64_t worker_blocked_us(const struct worker *worker, int64_t now_us);
