/* What a client, or the daemon itself, asks of a device. Requests take effect in order, but for `off`. */
#pragma once

#include "daemon/board/slot.h"

enum request_kind {
    /* These change the wanted state. */
    REQUEST_SET,
    REQUEST_ADJUST,
    REQUEST_RAW,
    REQUEST_FAILOVER,
    REQUEST_APPLY,
    REQUEST_REVERT,
    REQUEST_ON,

    REQUEST_DARK, /* ends once a chip that must be dark has been shown to be so */
    REQUEST_SYNC, /* ends once the chip has the wanted state */
    REQUEST_COMMAND,
    REQUEST_SELFTEST,
    REQUEST_READ,
    REQUEST_TURN, /* does nothing but wait for its turn */
};

enum {
    ALL_REGISTERS = -1
};

/* Who asked. The daemon's own requests have none. */
struct caller {
    bool is_present;
    uid_t uid;
    uint64_t client;
};

struct request {
    enum request_kind kind;
    const char *verb; /* its name in events and the log */
    struct caller caller;

    /* Called once, when it is over and what it changed is saved. It has failed if the report has an error.
     * Only for a request that saves nothing is the slot sure to be there still. */
    void (*finish)(struct request *request);
    void *context;
    struct slot *slot;
    char device_name[NAME_SIZE];

    bool dry_run;
    uint32_t fade_ms;       /* afterwards: 0 if no fade began */
    uint32_t for_ms;        /* REQUEST_ON */
    struct profile profile; /* the settings, steps or registers to set, or the profile to apply */
    bool removed[SETTINGS_MAX];
    char profile_name[NAME_SIZE]; /* of the profile to apply, if it is not given */
    char why[160];                /* REQUEST_FAILOVER */
    enum command command;
    int reg; /* to read, or whose override to remove; else ALL_REGISTERS */

    struct report report;
    struct json_object *changes, *writes; /* NULL if there are none */
    uint64_t fade_id;
    struct regs regs;              /* REQUEST_READ */
    const struct selftest *checks; /* REQUEST_SELFTEST; they last until it is answered */
    bool saved;

    /* The rest is for this folder. */
    TAILQ_ENTRY(request) link;
    int64_t since_us, started_us;
    bool saves; /* its answer waits for the state to be saved */
    struct store_waiter waiter;
    struct profile_load *load; /* while its profile is being read */
    bool is_loaded;            /* `profile` holds the one named */
    bool is_scanned;           /* a chip that has no image has just been read */
    bool is_superseded;        /* a reload came while its job was out */
    bool is_served;            /* REQUEST_DARK: the job that is out will answer it */
    bool awaits_cut;           /* REQUEST_DARK: the bus has failed, and the enable line will do it */
    bool lacks_edges;
    size_t read_end;
    struct wanted *candidate;
    struct fade fade;
};

/* The reading of a profile. It outlives its request while the worker has it. */
struct profile_load {
    struct task task;
    struct request *request; /* NULL once it is not needed */
    int64_t since_us;
    char *folder;
    char name[NAME_SIZE];
    struct device_config config;
    struct profile profile;
    struct report report;
};

struct request *request_create(struct slot *slot, enum request_kind kind, const char *verb,
                               void (*finish)(struct request *request), void *context);
void request_free(struct request *request); /* one that was not submitted */

/* Takes the request over. */
void request_submit(struct request *request);

/* Takes a request out of its queue, and answers it. */
void request_end(struct request *request);

/* The same with an error. Its job, if it has one out, undoes what it did. */
void request_refuse(struct request *request, enum error_kind kind, const char *cause);

/* Whether this client has asked the device for something that is not done yet. */
bool queue_has_client(const struct slot *slot, uint64_t client);

/* Refuses all but those that wait for darkness, which is still wanted. */
void queue_refuse_all(struct slot *slot, const char *cause);
void queue_cancel_on(struct slot *slot);

/* Makes a change that is under way start again, under a new config. */
void queue_supersede(struct slot *slot);

/* Refuses what has waited too long for a bus or a file. */
void queue_expire(struct slot *slot, int64_t now_us);
