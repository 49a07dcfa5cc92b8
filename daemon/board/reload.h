/* Reading the config again while the daemon runs. */
#pragma once

#include "daemon/board/adopt.h"
#include "daemon/board/queue.h"

struct reload;

/* The reloads that are under way or waiting. Only the first members are the caller's to set. */
struct reloads {
    struct devices *devices;
    const char *path;
    /* Takes on what the config says besides its devices, or adds an error and changes nothing. It lists the
     * keys that change in reload->settings. */
    void (*take_settings)(struct reload *reload, const struct config *config);
    void (*tell_busy)(struct reloads *reloads, bool is_busy);
    struct reload *first;
};

struct reload {
    struct reloads *reloads;
    struct caller caller;
    bool dry_run;
    /* Called once, when every device that changed has had its try. It has failed if the report has an error.
     */
    void (*finish)(struct reload *reload);
    void *context;

    struct report report;
    struct json_object *names[DEVICE_UNCHANGED]; /* of the devices, by what happened to them */
    struct json_object *settings;

    /* The rest is for reload.c. */
    struct task task;
    struct reload *next;
    struct load load;
    size_t waits;
    struct store_waiter waiter;
};

/* `finish` may be NULL, for a signal. */
void reload_request(struct reloads *reloads, struct caller caller, bool dry_run,
                    void (*finish)(struct reload *reload), void *context);
