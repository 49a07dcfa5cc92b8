/* What a client, or the daemon itself, asks of a device. Requests take effect in order, but for `off`. */
#pragma once

#include "daemon/device.h"

enum request_kind {
    /* These change the wanted state. */
    REQUEST_SET,
    REQUEST_RAW,
    REQUEST_FAILOVER,
    REQUEST_APPLY,
    REQUEST_REVERT,
    REQUEST_ON,

    REQUEST_OFF,
    REQUEST_SYNC, /* ends once the chip has the wanted state */
    REQUEST_COMMAND,
    REQUEST_READ,
    REQUEST_TURN, /* does nothing but wait for its turn */
};

struct request {
    enum request_kind kind;
    const char *verb;  /* its name in events and the log */
    struct call *call; /* or NULL */
    bool dry_run;

    /* Called once, when it is over and what it changed is saved. It has failed if the report has an error.
     * Only for a request that saves nothing is the device sure to be there still, with its job's result. */
    void (*finish)(struct request *request);
    void *context;
    struct device *device;
    char device_name[NAME_SIZE];

    struct profile profile; /* the settings or registers to set, or the profile to apply */
    bool removed[SETTINGS_MAX];
    char profile_name[NAME_SIZE]; /* of the profile to apply, if it is not given */
    enum command command;
    int reg; /* to read, or whose override to remove; else JOB_ALL_REGISTERS */

    struct report report;
    struct json_object *changes, *writes; /* NULL if there are none */
    bool saved;

    /* The queue's own. */
    TAILQ_ENTRY(request) link;
    int64_t since_us;
    bool saves; /* its answer waits for the state to be saved */
    struct store_waiter waiter;
    bool loaded;     /* `profile` holds the one named */
    bool scanned;    /* a chip that is only watched has just been read */
    bool superseded; /* a reload came while its job was out */
    struct wanted *found, *candidate;
};

struct request *request_create(struct device *device, enum request_kind kind, const char *verb,
                               struct call *call, void (*finish)(struct request *request));
void request_free(struct request *request); /* one that was not submitted */

/* Takes the request over. */
void request_submit(struct request *request);

/* Whether this client has asked the device for something that is not done yet. */
bool requests_have_client(const struct device *device, uint64_t client);

/* For the device. requests_start() returns whether it sent a job. */
bool requests_start(struct device *device);
void requests_take_result(struct device *device);
void requests_expire(struct device *device, int64_t now_us);
void requests_cancel_on(struct device *device);
void requests_supersede(struct device *device);
void requests_refuse_all(struct device *device, const struct error *error);
void requests_fail_over(struct device *device, int input); /* does nothing for -1 */

enum progress {
    PROGRESS_SENT,    /* a job is out for it */
    PROGRESS_WAITING, /* for its profile to be read */
    PROGRESS_OVER,
};

/* change.c */
enum progress change_start(struct request *request);
void change_commit(struct request *request);

/* change_profile.c. If the request does not have the profile that it needs, that is being read. */
bool change_has_profile(struct request *request);
void change_forget_load(struct device *device, const struct request *request);
int64_t change_load_age_us(const struct device *device, const struct request *request, int64_t now_us);

/* change_report.c */
void change_announce(const struct request *request);
struct json_object *changes_to_json(const struct settings *from, const struct settings *to);
struct json_object *writes_to_json(const struct chip *chip, const struct job_result *result);
struct json_object *register_to_json(const struct chip *chip, uint8_t reg, uint8_t value);
